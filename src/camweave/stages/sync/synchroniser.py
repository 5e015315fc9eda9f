"""One place: from its cameras' box tracks to what must be added to each camera's stamps."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from camweave.core.records import CameraTracks, Floats
from camweave.site.camera_model import View
from camweave.site.floor import footprint
from camweave.stages.sync.graph import ClockGroup, LagGraph, Pair
from camweave.stages.sync.lag import find_lag
from camweave.stages.sync.parameters import DEFAULTS, SyncParameters
from camweave.stages.sync.trail import Trail


class Synchroniser:
    """Takes the filtered frames of calibrated cameras, in any order and by their own stamps.

    The clock that most cameras share is the right one. Between equals it is the one that has been
    right so far, then the one nearest to the times of arrival, then the first camera's.
    """

    def __init__(self, views: Sequence[View], parameters: SyncParameters = DEFAULTS) -> None:
        self.offsets = {view.name: 0.0 for view in views}
        """The seconds to add to each camera's stamps."""
        self.linked: set[str] = set()
        """The cameras whose clocks have been compared with another's."""
        self.agreed = False
        """Whether all the clocks are known to agree."""
        self._views, self._p = list(views), parameters
        self._names = list(self.offsets)
        self._numbers = {name: number for number, name in enumerate(self._names)}
        self._trails = [Trail(view, parameters.trail) for view in views]
        self._graph = LagGraph(len(views), parameters)
        self._pairs = _neighbours(views)  # the longest uncompared first
        self._unknown = set(range(len(views)))  # not compared since they began or paused
        # What each offset was found to be before it was snapped, and the deviation of that.
        self._found, self._deviations = np.zeros((2, len(views)))
        self._delays = np.full(len(views), math.inf)
        self._since_check = np.zeros(len(views))  # the seconds that each camera has run
        self._now = 0.0  # the sum of those, as no stamp can be trusted

    def set_view(self, view: View) -> None:
        """Tell of the size of a camera's pictures, before the first frame of that size."""
        self._views[self._numbers[view.name]] = view
        self._restart(self._numbers[view.name])

    def push(self, tracks: CameraTracks, received: float = math.nan) -> list[str]:
        """The cameras whose offsets have just changed by so much that what was fused is wrong."""
        number = self._numbers[tracks.camera]
        if not self._trails[number].continues(tracks.time):
            self._restart(number)
        trail = self._trails[number]
        if trail.stamps:
            self._since_check[number] += tracks.time - trail.stamps[-1]
        trail.push(tracks)
        delay = abs(received - tracks.time)
        self._delays[number] = delay if delay < 2 * self._p.lag.most_seconds else math.inf
        interval = self._p.search_seconds if self._unknown else self._p.check_seconds
        if self._since_check[number] < interval:
            return []
        unknown = [pair for pair in self._pairs if self._unknown.intersection(pair)]
        return self._check([*unknown[: self._p.pairs_a_check - 1], *self._pairs[:1]])

    def conclude(self) -> None:
        """Compare every pair now, and bring the corrections in force up to date."""
        self._deviations[:] = math.inf
        self._check(self._pairs)

    def _check(self, pairs: list[Pair]) -> list[str]:
        self._now += self._since_check.max()
        self._since_check[:] = 0
        due = list(dict.fromkeys(pairs))
        # Which of two cameras is off shows only against the others.
        suspects = {number for pair in due if self._compare(pair) for number in pair}
        for pair in [p for p in self._pairs if suspects.intersection(p) and p not in due]:
            self._compare(pair)
        before, groups = dict(self.offsets), list(self._graph.groups(self._now))
        for group in groups:
            self._correct(group)
        self.agreed = not self._unknown and len(groups) == 1 and self._agrees(groups[0])
        return [c for c in before if abs(self.offsets[c] - before[c]) >= self._p.least_seconds]

    def _restart(self, number: int) -> None:
        """The offset stays in force until new tracks say otherwise."""
        self._trails[number] = Trail(self._views[number], self._p.trail)
        self._unknown.add(number)

    def _compare(self, pair: Pair) -> bool:
        """Whether the pair's lag is at odds with the offsets in force."""
        self._pairs.remove(pair)
        self._pairs.append(pair)
        first, second = (self._names[number] for number in pair)
        expected = self.offsets[second] - self.offsets[first]
        lag = find_lag(self._trails[pair[0]], self._trails[pair[1]], expected, self._p)
        if lag is None:
            return False
        self._graph.add(pair, lag, self._now)
        self._unknown -= set(pair)
        self.linked |= {first, second}
        return bool(abs(lag.seconds - expected) > self._tolerance(np.array(lag.deviation)))

    def _agrees(self, group: ClockGroup) -> bool:
        close = np.ptp(group.offsets) < self._p.least_seconds and not any(self.offsets.values())
        return bool(close and group.deviations.max() < self._p.known_seconds)

    def _tolerance(self, deviations: Floats) -> Floats:
        seconds: Floats = np.maximum(self._p.least_seconds, self._p.significance * deviations)
        return seconds

    def _correct(self, group: ClockGroup) -> None:
        """Change the group's offsets together, once one is clearly wrong or is better known."""
        p, cameras = self._p, group.cameras
        current = self._found[cameras]
        agree = abs(group.offsets[:, None] - group.offsets) < p.least_seconds
        reference = np.lexsort((self._delays[cameras], current != 0, -agree.sum(1)))[0]
        found = group.offsets - np.median(group.offsets[agree[reference]])
        deviations = group.deviations[reference]
        tolerances = self._tolerance(deviations) * np.where(current != 0, p.refinement_share, 1)
        sharper = (current != 0) & (deviations < p.refinement_share * self._deviations[cameras])
        if (sharper | (abs(found - current) > tolerances)).any():
            found[abs(found) <= tolerances] = found[reference] = 0.0
            self._found[cameras], self._deviations[cameras] = found, deviations
            for number, offset in zip(cameras, found, strict=True):
                trails = self._trails[number], self._trails[cameras[reference]]
                self.offsets[self._names[number]] = (
                    self._snapped(offset, *trails) if offset else 0.0
                )

    def _snapped(self, offset: float, trail: Trail, reference: Trail) -> float:
        """Cameras that take their pictures together are off by whole frames: find the nearest."""
        ours, theirs = np.array(trail.stamps) + offset, np.array(reference.stamps)
        ours = ours[(ours > theirs[0]) & (ours < theirs[-1])][-16:] if len(theirs) else ours[:0]
        nudges = theirs - ours[len(ours) // 2] if len(ours) else ours
        for nudge in sorted(nudges[abs(nudges) <= self._p.snap_seconds], key=abs):
            if np.median(abs(ours[:, None] + nudge - theirs).min(1)) < self._p.coincide_seconds:
                return round(float(offset + nudge), 3)
        return round(float(offset), 2)


def _neighbours(views: Sequence[View]) -> list[Pair]:
    """The pairs of cameras that may see the same floor."""
    outlines = {n: outline for n, view in enumerate(views) if len(outline := footprint(view))}
    low, high = ({n: end(o, 0) for n, o in outlines.items()} for end in (np.min, np.max))
    return [
        (a, b)
        for a, b in combinations(outlines, 2)
        if all(low[a] < high[b]) and all(low[b] < high[a])
    ]
