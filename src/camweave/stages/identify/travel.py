"""How people move between zones: links, missed cameras, strays, broken tracks and newcomers."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

import numpy as np
from scipy.special import expit

from camweave.core.records import Bools, Floats
from camweave.site.settings.site import Link
from camweave.stages.identify.census import Census, take_census
from camweave.stages.identify.discovery import Peak
from camweave.stages.identify.rows import ORDERS, ROUTE, Arrays, Rows
from camweave.stages.identify.sampler import BACK_SECONDS, STRAY_SECONDS
from camweave.stages.identify.zones import Zones

# What is expected of an exit before any is seen, and how many exits that is worth.
_LINKED, _STRAY, _BACK, _MISSED = 0.7, 0.3, 0.15, 0.1
_PRIOR_EXITS, _GIVEN_EXITS, _PRIOR_ARRIVALS = 3.0, 12.0, 250.0
_MOST_RETURNING = 0.98
_PRIOR_SECONDS = 60.0  # in which a site is expected to get one newcomer
_GIVEN_WALKS = 6.0  # what a given travel time is worth
_USUAL_SPREAD, _LEAST_SPREAD = 0.25, 0.03  # relative to the time
_LEAST_SECONDS = 0.3
_LISTED_SHARE = 0.08  # of the quieter camera's walks, for a learned link to be written out
_WAITS = np.concatenate([[0.0], np.geomspace(0.5, 3600.0, 111)])


class Travel:
    """Keeps `routes`, the (zones, zones) ROUTE table, in line with the links and the census."""

    def __init__(self, zones: Zones, links: Sequence[Link], missed_cameras: int) -> None:
        self._zones, self._links, self._missed_cameras = zones, links, missed_cameras
        self.census = Census.empty(len(zones))
        self._walked = self.census.walks  # without the links that are only on trial
        self._compile()

    def unlinked(self) -> Bools:
        """The zones from which the site file gives no link."""
        return np.asarray(~self._spread_links()[0].any(1))

    def fit(self, trips: Rows, now: float, suspected: Iterable[Peak]) -> None:
        """One step of EM, with links to try. The zones may have grown since the last."""
        if len(self.routes) < len(self._zones):
            self.census = _padded(self.census, len(self._zones))
            self._compile()
        leave = trips["leave"]
        elapsed = (1 - self.absence(leave, now)) / (1 - self._absent[leave["zone"], -1])
        detours = self.first_leg[0], self.further_leg[0] * (1 - self.missed)
        given = self._given[0] > 0
        self.census, peaks = take_census(trips, self.routes, given, detours, elapsed)
        walks, self._walked = self.census.walks, self.census.walks.copy()
        for start, end, count, centre, spread in (*suspected, *peaks):
            if not given[start, end] and walks[0, start, end] < count / 3:
                walks[:, start, end] = count * np.array([1, centre, centre**2 + spread**2])
        self._compile()

    def absence(self, ends: Rows, now: float) -> Floats:
        """The probability that someone who left at each END has not been seen again by now."""
        waited = np.searchsorted(_WAITS, np.maximum(now - ends["time"], 0), "right") - 1
        absence: Floats = self._absent[ends["zone"], waited]
        return absence

    def links(self) -> list[Link]:
        """The given links, refined, and the learned ones, each over all zones of its cameras."""
        names, member = self._zones.names, np.eye(len(self._zones.names))[self._zones.cameras]
        walks = member.T @ self._walked @ member
        walks = walks + walks.transpose(0, 2, 1) * (1 - np.eye(len(names)))
        traffic = walks[0].sum(1)
        kept = walks[0] >= np.maximum(_LISTED_SHARE * np.minimum.outer(traffic, traffic), 2)
        for link in self._links:
            ends = sorted(self._zones.index[camera] for camera in link.between)
            kept[ends[0], ends[1]] = True
            walks[:, ends[0], ends[1]] += _GIVEN_WALKS * _log_moments(link)
        links = []
        for one, other in zip(*np.triu(kept).nonzero(), strict=True):
            count, centre, square = walks[:, one, other]
            variance = max(square / count - (centre / count) ** 2, _LEAST_SPREAD**2)
            seconds = float(np.exp(centre / count + variance / 2))
            spread = max(round(float(seconds * np.sqrt(np.expm1(variance))), 2), 0.01)
            between = names[one], names[other]
            links.append(Link(between=between, seconds=round(seconds, 2), spread=spread))
        return links

    def save(self) -> Arrays:
        return asdict(self.census)

    def load(self, saved: Arrays) -> None:
        self.census = Census(**saved)
        self._walked = self.census.walks
        self._compile()

    def _compile(self) -> None:
        census, places = self.census, self._zones.places
        together = places[:, None] == places
        self._given = self._spread_links()
        entries = census.stays[0].sum(1)
        arrivals = np.maximum(entries - census.newcomers, 0) + census.misses
        self.missed = _pooled(census.misses, arrivals, _MISSED, _PRIOR_ARRIVALS)
        routes = np.zeros(together.shape, ROUTE)
        routes["spread"] = 1
        walk = self.first_leg = self._direct()
        self.further_leg = _then(self.missed[:, None] * self._stays(together), walk)
        for order in range(min(self._missed_cameras + 1, ORDERS)):
            walk = _then(walk, self.further_leg) if order else walk
            used = walk[0] > 1e-5
            mean, square = walk[1:, used] / walk[0, used]
            variance = np.maximum(np.log(square / mean**2), _LEAST_SPREAD**2)
            routes["share"][used, order] = (walk[0] * (1 - self.missed))[used]
            routes["centre"][used, order] = np.log(mean) - variance / 2
            routes["spread"][used, order] = np.sqrt(variance)
        popular = (entries + 2) / (entries + 2).sum()
        routes["stray"] = np.outer(_pooled(census.strays, census.exits, _STRAY), popular)
        routes["back"] = _pooled(census.backs, census.exits, _BACK)[:, None] * together
        # Where newcomers are few, they are taken to come wherever people do.
        newcomers = census.newcomers.sum()
        where = (census.newcomers + len(places) * popular) / (newcomers + len(places))
        routes["arrivals"] = where * (newcomers + 1) / (census.seconds + _PRIOR_SECONDS)
        self.routes, self._absent = routes, _limit_returns(routes)

    def _spread_links(self) -> Floats:
        """(3, zones, zones): each given link's log moments, between all zones of its two places."""
        places = self._zones.places
        given = np.zeros((3, len(places), len(places)))
        named = np.zeros_like(given)
        for link in self._links:
            one, other = (self._zones.index[camera] for camera in link.between)
            moments = _log_moments(link)[:, None, None]
            for table, of in ((given, places), (named, self._zones.cameras)):
                here, there = (
                    np.flatnonzero(of == of[one])[:, None],
                    np.flatnonzero(of == of[other]),
                )
                table[:, here, there] = table[:, there, here] = moments
        return np.where(named[0] > 0, named, given)

    def _direct(self) -> Floats:
        """(3, zones, zones): the share who take each link, times 1, seconds and seconds squared."""
        census, given, places = self.census, self._given, self._zones.places
        zones_here = np.bincount(places)[places]
        prior = given[0] / zones_here
        prior *= _LINKED / np.maximum(prior.sum(1, keepdims=True), 1e-9)
        worth = np.where(prior.any(1), np.maximum(_GIVEN_EXITS / zones_here, 3), _PRIOR_EXITS)
        # A way in one direction is evidence of one in the other, and of how long that takes.
        opposite = census.walks.transpose(0, 2, 1)
        count = census.walks[0] + np.minimum(opposite[0], 1) + worth[:, None] * prior
        share = count / (census.exits + worth)[:, None] / (1 - self.missed)
        share /= np.maximum(share.sum(1, keepdims=True), 1)
        weight, centre, square = census.walks + 0.5 * opposite + _GIVEN_WALKS * given
        centre = centre / np.maximum(weight, 1e-9)
        doubt = 1 - given[0]
        variance = (square - weight * centre**2 + doubt * _USUAL_SPREAD**2) / (weight + 1e-9)
        variance = np.clip(variance * (1 + doubt / (weight + 1e-9)), _LEAST_SPREAD**2, 4)
        moments: Floats = np.exp([0 * centre, centre + variance / 2, 2 * centre + 2 * variance])
        moments *= share
        return moments

    def _stays(self, together: Floats) -> Floats:
        """The same for crossing a place from zone to zone."""
        overall = self.census.stays.sum((1, 2)) + np.array([1.0, 3.0, 18.0])
        prior = (overall / overall[0])[:, None, None] * together / together.sum(1, keepdims=True)
        stays = self.census.stays + prior
        shares: Floats = stays / stays[0].sum(1, keepdims=True)
        return shares


def _log_moments(link: Link) -> Floats:
    """1, and the mean of log seconds and of their square, for the log-normal that fits a link."""
    seconds = max(link.seconds, (link.spread or 0) / 2, _LEAST_SECONDS)
    spread = link.spread or max(_USUAL_SPREAD * seconds, _LEAST_SECONDS)
    variance = np.log1p((spread / seconds) ** 2)
    centre = np.log(seconds) - variance / 2
    return np.array([1.0, centre, centre**2 + variance])


def _then(first: Floats, second: Floats) -> Floats:
    """One leg after another: shares multiply and times add (Wan and Liu, eqs. 6, 8 and 9)."""
    seconds = first[1] @ second[0] + first[0] @ second[1]
    squares = first[2] @ second[0] + 2 * first[1] @ second[1] + first[0] @ second[2]
    return np.array([first[0] @ second[0], seconds, squares])


def _pooled(counts: Floats, trials: Floats, prior: float, worth: float = _PRIOR_EXITS) -> Floats:
    """Each zone's rate, drawn towards the site's, which is drawn towards the prior."""
    overall = (counts.sum() + worth * prior) / (trials.sum() + worth)
    rates: Floats = np.minimum((counts + 3 * worth * overall) / (trials + 3 * worth), 0.9)
    return rates


def _limit_returns(routes: Rows) -> Floats:
    """Scale the shares so that some never return; give (zones, waits) the share still away."""
    stray, back = routes["stray"].sum(1), routes["back"].max(1)
    excess = np.maximum((routes["share"].sum((1, 2)) + stray + back) / _MOST_RETURNING, 1)
    routes["share"] /= excess[:, None, None]
    routes["stray"] /= excess[:, None]
    routes["back"] /= excess[:, None]
    seen = np.outer(stray / excess, _WAITS / (_WAITS + STRAY_SECONDS))
    seen += np.outer(back / excess, _WAITS / (_WAITS + BACK_SECONDS))
    for origin, row in enumerate(routes):
        used = row["share"] > 0
        late = (np.log(_WAITS + 1e-9)[:, None] - row["centre"][used]) / row["spread"][used]
        seen[origin] += expit(1.7 * late) @ row["share"][used]  # close to the t distribution
    absent: Floats = 1 - seen
    return absent


def _padded(census: Census, zones: int) -> Census:
    more = 0, zones - len(census.exits)
    widths = {1: [more], 3: [(0, 0), more, more]}
    grown = {name: np.pad(a, widths[a.ndim]) for name, a in asdict(census).items() if a.ndim}
    return replace(census, **grown)
