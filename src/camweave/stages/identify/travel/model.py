"""How people move between zones: links, missed cameras, strays, broken tracks and newcomers."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, replace

import numpy as np
from scipy.special import expit

from camweave.core.records import Bools, Floats
from camweave.site.settings.site import Link
from camweave.stages.identify.parameters import GapParameters, IdentifyParameters, TravelParameters
from camweave.stages.identify.state.rows import ORDERS, ROUTE, Rows
from camweave.stages.identify.travel.counts import TravelCounts, expected_counts, pooled
from camweave.stages.identify.travel.densities import handover_by
from camweave.stages.identify.travel.discovery import Peak
from camweave.stages.identify.travel.overlaps import Overlaps
from camweave.stages.identify.travel.zones import EntryZones

_WAITS = np.concatenate([[0.0], np.geomspace(0.5, 3600.0, 111)])  # seconds, where absence is tabled


class TravelModel:
    """Keeps `routes`, the (zones, zones) ROUTE table, in line with the links and the counts."""

    def __init__(
        self,
        zones: EntryZones,
        links: Sequence[Link],
        missed_cameras: int,
        parameters: IdentifyParameters,
    ) -> None:
        self.zones, self.gaps = zones, parameters.gaps
        self._links, self._missed_cameras, self._parameters = links, missed_cameras, parameters
        self._overlaps = Overlaps(zones, links, parameters.travel)
        self.exclusive = self._overlaps.exclusive
        self.use(TravelCounts.empty(len(zones)))

    def use(self, counts: TravelCounts) -> None:
        self.counts = counts
        self._walked = counts.walks  # without the links that are only on trial
        self._maximise()

    def unlinked(self) -> Bools:
        """The zones from which the site file gives no link."""
        return np.asarray(~self._spread_links()[0].any(1))

    def fit(self, trips: Rows, now: float, suspected: Iterable[Peak]) -> None:
        """One step of EM, with links to try. The zones may have grown since the last."""
        if len(self.routes) < len(self.zones):
            self.use(_padded(self.counts, len(self.zones)))
        leave = trips["leave"]
        elapsed = (1 - self.absence(leave, now)) / (1 - self._absent[leave["zone"], -1])
        detours = self.first_leg[0], self.further_leg[0] * (1 - self.missed)
        given = self._given[0] > 0
        self.counts, peaks = expected_counts(
            trips, self.routes, given, detours, elapsed, self._parameters
        )
        walks, self._walked = self.counts.walks, self.counts.walks.copy()
        for start, end, count, mean, spread in (*suspected, *peaks):
            if not given[start, end] and walks[0, start, end] < count / 3:
                walks[:, start, end] = count * np.array([1, mean, mean**2 + spread**2])
        self._maximise()

    def absence(self, ends: Rows, now: float) -> Floats:
        """The probability that someone who left at each END has not been seen again by now."""
        waited = np.searchsorted(_WAITS, np.maximum(now - ends["time"], 0), "right") - 1
        absence: Floats = self._absent[ends["zone"], waited]
        return absence

    def links(self) -> list[Link]:
        """The given links, refined, and the learned ones, each over all zones of its cameras."""
        p = self._parameters.travel
        names, member = self.zones.names, np.eye(len(self.zones.names))[self.zones.cameras]
        walks = member.T @ self._walked @ member
        walks = walks + walks.transpose(0, 2, 1) * (1 - np.eye(len(names)))
        traffic = walks[0].sum(1)
        kept = walks[0] >= np.maximum(p.listed_share * np.minimum.outer(traffic, traffic), 2)
        given = set()
        for link in self._links:
            ends = sorted(self.zones.index[camera] for camera in link.between)
            given.add(tuple(ends))
            kept[ends[0], ends[1]] = True
            walks[:, ends[0], ends[1]] += p.given_time_strength * _log_moments(link, p)
        links = self._overlaps.links(self.counts, walks[0] * kept)
        for one, other in zip(*np.triu(kept).nonzero(), strict=True):
            count, mean, square = walks[:, one, other]
            variance = max(square / count - (mean / count) ** 2, p.least_spread**2)
            if variance > p.listed_variance and (one, other) not in given:
                continue
            seconds = float(np.exp(mean / count + variance / 2))
            spread = max(round(float(seconds * np.sqrt(np.expm1(variance))), 2), 0.01)
            between = names[one], names[other]
            links.setdefault(
                between, Link(between=between, seconds=round(seconds, 2), spread=spread)
            )
        return list(links.values())

    def _maximise(self) -> None:
        """The M-step: the routes, from the counts and the priors."""
        p, counts, places = self._parameters.travel, self.counts, self.zones.places
        together = places[:, None] == places
        self._given = self._spread_links()
        entries = counts.stays[0].sum(1)
        arrivals = np.maximum(entries - counts.newcomers, 0) + counts.misses
        self.missed = pooled(counts.misses, arrivals, p.missed_share, p.missed_strength)
        routes = np.zeros(together.shape, ROUTE)
        routes["log_spread"] = 1
        walk = self.first_leg = self._direct()
        self.further_leg = _then(self.missed[:, None] * self._stays(together), walk)
        for order in range(min(self._missed_cameras + 1, ORDERS)):
            walk = _then(walk, self.further_leg) if order else walk
            used = walk[0] > 1e-5
            mean, square = walk[1:, used] / walk[0, used]
            variance = np.maximum(np.log(square / mean**2), p.least_spread**2)
            routes["share"][used, order] = (walk[0] * (1 - self.missed))[used]
            routes["log_mean"][used, order] = np.log(mean) - variance / 2
            routes["log_spread"][used, order] = np.sqrt(variance)
        popular = (entries + 2) / (entries + 2).sum()
        stray = pooled(counts.strays, counts.exits, p.stray_share, p.exit_strength)
        resumed = pooled(counts.resumed, counts.exits, p.resumed_share, p.exit_strength)
        routes["stray"], routes["resumed"] = np.outer(stray, popular), resumed[:, None] * together
        # Where newcomers are few, they are taken to come wherever people do.
        newcomers = counts.newcomers.sum()
        where = (counts.newcomers + len(places) * popular) / (newcomers + len(places))
        routes["birth_rate"] = where * (newcomers + 1) / (counts.seconds + p.birth_seconds)
        self._overlaps.maximise(routes, counts, popular)
        self._absent = _limit_returns(routes, p.most_returning_share, self.gaps)
        self.routes = routes

    def _spread_links(self) -> Floats:
        """(3, zones, zones): each given link's log moments, between all zones of its two places."""
        p, places = self._parameters.travel, self.zones.places
        given = np.zeros((3, len(places), len(places)))
        named = np.zeros_like(given)
        for link in self._links:
            one, other = (self.zones.index[camera] for camera in link.between)
            moments = _log_moments(link, p)[:, None, None]
            for table, of in ((given, places), (named, self.zones.cameras)):
                here, there = np.ix_(of == of[one], of == of[other])
                table[:, here, there] = table[:, there, here] = moments
        return np.where(named[0] > 0, named, given)

    def _direct(self) -> Floats:
        """(3, zones, zones): the share who take each link, times 1, seconds and seconds squared."""
        p = self._parameters.travel
        counts, given, places = self.counts, self._given, self.zones.places
        zones_here = np.bincount(places)[places]
        prior = given[0] / zones_here
        prior *= p.linked_share / np.maximum(prior.sum(1, keepdims=True), 1e-9)
        strength = np.maximum(prior.any(1) * p.linked_strength / zones_here, p.exit_strength)
        # A way in one direction is evidence of one in the other, and of how long that takes.
        opposite = counts.walks.transpose(0, 2, 1)
        count = counts.walks[0] + np.minimum(opposite[0], 1) + strength[:, None] * prior
        share = count / (counts.exits + strength)[:, None] / (1 - self.missed)
        share /= np.maximum(share.sum(1, keepdims=True), 1)
        walks = counts.walks + p.reverse_weight * opposite
        weight, total, square = walks + p.given_time_strength * given
        mean = total / np.maximum(weight, 1e-9)
        learned = 1 - given[0]
        variance = (square - weight * mean**2 + learned * p.usual_spread**2) / (weight + 1e-9)
        variance = np.clip(variance * (1 + learned / (weight + 1e-9)), p.least_spread**2, 4)
        moments: Floats = np.exp([0 * mean, mean + variance / 2, 2 * mean + 2 * variance])
        moments *= share
        return moments

    def _stays(self, together: Floats) -> Floats:
        """The same for crossing a place from zone to zone."""
        usual = self._parameters.travel.stay_seconds
        overall = self.counts.stays.sum((1, 2)) + np.array([1.0, usual, 2 * usual**2])
        prior = (overall / overall[0])[:, None, None] * together / together.sum(1, keepdims=True)
        stays = self.counts.stays + prior
        shares: Floats = stays / stays[0].sum(1, keepdims=True)
        return shares


def _log_moments(link: Link, p: TravelParameters) -> Floats:
    """1, and the mean of log seconds and of their square, for the log-normal that fits a link."""
    seconds = max(link.seconds, (link.spread or 0) / 2, p.least_seconds)
    spread = link.spread or max(p.usual_spread * seconds, p.least_seconds)
    variance = np.log1p((spread / seconds) ** 2)
    mean = np.log(seconds) - variance / 2
    return np.array([1.0, mean, mean**2 + variance])


def _then(first: Floats, second: Floats) -> Floats:
    """One leg after another: shares multiply and times add (Wan and Liu, eqs. 6, 8 and 9)."""
    seconds = first[1] @ second[0] + first[0] @ second[1]
    squares = first[2] @ second[0] + 2 * first[1] @ second[1] + first[0] @ second[2]
    return np.array([first[0] @ second[0], seconds, squares])


def _limit_returns(routes: Rows, most: float, gaps: GapParameters) -> Floats:
    """Scale the shares so that some never return; give (zones, waits) the share still away."""
    stray, resumed = routes["stray"].sum(1), routes["resumed"].max(1)
    returning = routes["share"].sum((1, 2)) + routes["handover"].sum(1) + stray + resumed
    excess = np.maximum(returning / most, 1)
    routes["share"] /= excess[:, None, None]
    for kind in ("stray", "resumed", "handover"):
        routes[kind] /= excess[:, None]
    seen = np.outer(stray / excess, _WAITS / (_WAITS + gaps.stray_seconds))
    seen += np.outer(resumed / excess, _WAITS / (_WAITS + gaps.resume_seconds))
    for origin, row in enumerate(routes):
        used = row["share"] > 0
        late = (np.log(_WAITS + 1e-9)[:, None] - row["log_mean"][used]) / row["log_spread"][used]
        seen[origin] += expit(1.7 * late) @ row["share"][used]  # close to the t distribution
        near = row[row["handover"] > 1e-4]
        passed = handover_by(_WAITS[:, None], near["handover_mean"], near["handover_spread"])
        seen[origin] += passed @ near["handover"]
    absent: Floats = 1 - seen
    return absent


def _padded(counts: TravelCounts, zones: int) -> TravelCounts:
    more = 0, zones - len(counts.exits)
    widths = {1: [more], 3: [(0, 0), more, more]}
    grown = {name: np.pad(a, widths[a.ndim]) for name, a in asdict(counts).items() if a.ndim}
    return replace(counts, **grown)
