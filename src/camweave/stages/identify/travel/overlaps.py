"""Which views meet or overlap, and where: the links whose gap may be negative."""

from collections.abc import Sequence

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.site.settings.site import Link
from camweave.stages.identify.parameters import TravelParameters
from camweave.stages.identify.state.rows import Rows
from camweave.stages.identify.travel.counts import TravelCounts, pooled
from camweave.stages.identify.travel.zones import EntryZones


class Overlaps:
    """Any two places may overlap, unless their calibrations or a link in the site file deny it."""

    def __init__(self, zones: EntryZones, links: Sequence[Link], p: TravelParameters) -> None:
        self._zones, self._parameters = zones, p
        places = zones.places[: len(zones.names)]
        # By pair of cameras: whether a link says that they meet or do not, and its mean and spread.
        self._meet, self._apart = np.zeros((2, len(places), len(places)), bool)
        self._means = np.zeros(self._meet.shape)
        self._spreads = np.full(self._meet.shape, p.handover_spread)
        self._given: set[tuple[int, int]] = set()
        for link in links:
            one, other = sorted(zones.index[camera] for camera in link.between)
            if places[one] == places[other]:
                continue
            here, there = np.ix_(places == places[one], places == places[other])
            if link.seconds >= p.longest_handover:
                self._apart[here, there] = self._apart[there, here] = True
                continue
            self._given.add((one, other))
            spread = link.spread or max(p.usual_spread * abs(link.seconds), p.handover_spread / 3)
            for table, value in (
                (self._meet, 1),
                (self._means, link.seconds),
                (self._spreads, spread),
            ):
                table[here, there] = table[there, here] = value
        self._apart &= ~self._meet
        mapped = zones.calibrated[:, None] & zones.calibrated & ~self._meet
        self._together = places[:, None] == places
        self.exclusive: Bools = self._together | self._apart | mapped
        """(cameras, cameras): whether nobody can have a passage in both at once."""

    def maximise(self, routes: Rows, counts: TravelCounts, popular: Floats) -> None:
        """Fill in this part of the ROUTE table. `popular`: each zone's share of all entries."""
        p, pairs = self._parameters, np.ix_(self._zones.cameras, self._zones.cameras)
        meet, routes["exclusive"] = self._meet[pairs], self.exclusive[pairs]
        routes["stated"] = meet
        where = popular * ~(self._together | self._apart)[pairs]
        where /= np.maximum(where.sum(1, keepdims=True), 0.5)
        given = p.linked_share * meet * popular / np.maximum(meet @ popular, 1e-9)[:, None]
        for kind, seen, share in (
            ("handover", counts.handovers[0], p.handover_share),
            ("alongside", counts.alongside[0], p.alongside_share),
        ):
            usual = pooled(seen.sum(1), counts.exits, share, p.exit_strength)
            prior = np.maximum(usual, p.least_overlap_share)[:, None] * where
            prior = np.maximum(prior, given * share / p.handover_share)
            # An overlap in one direction is evidence of one in the other.
            count = seen + p.reverse_weight * np.minimum(seen.T, 1) + p.handover_strength * prior
            routes[kind] = count / (counts.exits + p.handover_strength)[:, None]
        routes["alongside"] *= ~routes["exclusive"]
        moments = counts.handovers + p.reverse_weight * counts.handovers.transpose(0, 2, 1)
        routes["handover_mean"], routes["handover_spread"] = self._times(moments, pairs)

    def links(self, counts: TravelCounts, walks: Floats) -> dict[tuple[str, str], Link]:
        """Those between cameras that hand people over more often than they have (c, c) `walks`."""
        names, p = self._zones.names, self._parameters
        member = np.eye(len(names))[self._zones.cameras]
        moments = member.T @ np.vstack([counts.handovers, counts.alongside]) @ member
        moments = moments + moments.transpose(0, 2, 1)
        stays = member.T @ counts.stays.sum(2).T
        shared, traffic = moments[0] + moments[-1], stays[:, 0]
        least = np.maximum(p.listed_share * np.minimum.outer(traffic, traffic), 2)
        found = np.argwhere(np.triu(shared >= np.maximum(least, walks), 1))
        means, spreads = self._times(moments[:-1], np.ix_(*[np.arange(len(names))] * 2))
        # Those who enter alongside are in both views for about as long as they stay in either.
        seconds = stays[:, 1] / np.maximum(traffic, 1)
        alongside = moments[-1] / np.maximum(shared, 1e-9)
        means += alongside * (-np.minimum.outer(seconds, seconds) - means)
        links = {}
        for one, other in sorted({*map(tuple, found.tolist()), *self._given}):
            mean, spread = (round(float(table[one, other]), 2) for table in (means, spreads))
            between = names[one], names[other]
            links[between] = Link(between=between, seconds=mean, spread=spread)
        return links

    def _times(self, moments: Floats, pairs: tuple[Ints, ...]) -> tuple[Floats, Floats]:
        """The mean and the spread of the gaps, by one step of EM for Student's t."""
        p, (count, weight, total, squares) = self._parameters, moments
        mean, spread, strength = self._means[pairs], self._spreads[pairs], p.handover_time_strength
        weight, total = weight + strength, total + strength * mean
        squares = squares + strength * (mean**2 + spread**2)
        variance = np.maximum(squares - total**2 / weight, 0) / (count + strength)
        spreads = np.clip(np.sqrt(variance), *p.handover_spreads)
        return np.minimum(total / weight, p.longest_handover), spreads
