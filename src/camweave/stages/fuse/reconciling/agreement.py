"""How far each two cameras agree on who walks where."""

from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Ints
from camweave.stages.fuse.cameras.detection import Visibility
from camweave.stages.fuse.cameras.optics import Optics
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.reconciling.walkers import WalkerFinder, WalkerSample, alike, joined

_MATCHED, _CHANCE, _DUE = range(3)


class _Sample(NamedTuple):
    time: float
    frames: tuple[Mapping[int, CameraTracks], Mapping[int, CameraTracks]]  # before, and now
    walkers: WalkerSample
    counts: Floats


class Agreement:
    """Counts, of each camera's walkers, those that each other camera has too, those that it had in
    the same place at another time, which is chance, and those that it should have.

    Tables are (cameras, cameras). Nothing here leans on the filter, which a wrong camera misleads.
    """

    def __init__(self, optics: Optics, parameters: FuseParameters) -> None:
        self.finder, self._count = WalkerFinder(optics, parameters), len(optics.views)
        self._visibility = Visibility(optics, parameters.visibility)
        self._parameters, self._height = parameters.reconcile, parameters.tracks.height
        self._recent: deque[_Sample] = deque(maxlen=self._parameters.recent_samples)
        self._lasting = np.zeros((3, self._count, self._count))
        self._frames: Mapping[int, CameraTracks] = {}
        self._stand: WalkerSample | None = None
        self._taken = 0

    def sample(self, time: float, frames: Mapping[int, CameraTracks], offsets: Floats) -> Ints:
        """Take the cameras' latest frames and floor errors; give how many boxes show the floor."""
        (stand, on_floor), before = self.finder.stand(frames), self._stand
        if before is not None and len((walkers := self.finder.walk(before, stand, time)).times):
            counts = self._tally(walkers, list(frames), offsets)
            self._recent.append(_Sample(time, (self._frames, frames), walkers, counts))
            self._lasting += counts - self._lasting / self._parameters.memory_samples
        self._stand, self._frames = stand, frames
        return on_floor

    def firm(self, doubted: Bools) -> Bools:
        """Which have lately shared many of the walkers that they should have; for the `doubted`
        cameras most, since one that is turned a little is right about those near the pivot."""
        p, counts = self._parameters, sum((s.counts for s in self._recent), 0 * self._lasting)
        least = np.where(doubted | doubted[:, None], p.returning_share, p.firm_share)
        most = counts[_MATCHED] >= least * counts[_DUE]
        firm: Bools = (most | most.T) & _beyond_chance(counts, *p.agreeing)
        np.fill_diagonal(firm, False)
        return firm

    def joined(self) -> Bools:
        """Which have shared any walkers, also long ago."""
        return _beyond_chance(self._lasting, *self._parameters.agreeing)

    def blind(self) -> Bools:
        """Which should long since have shared walkers, and have not."""
        p, due = self._parameters, self._lasting[_DUE]
        blind: Bools = (due >= p.due_walkers) & (self._lasting[_MATCHED] < p.firm_share * due)
        return blind & blind.T & ~_beyond_chance(self._lasting, *p.blind)

    def busy(self) -> Bools:
        """Which have lately had walkers at the same time often enough to find a cause."""
        seen = np.array([np.diag(sample.counts[_MATCHED]) > 0 for sample in self._recent], int)
        seen = seen.reshape(-1, self._count)
        busy: Bools = seen.T @ seen >= self._parameters.explained_samples
        return busy

    def walkers(self, camera: int, offsets: Floats) -> WalkerSample:
        """A camera's recent ones, less its floor error."""
        walkers = joined([sample.walkers for sample in self._recent])
        return _corrected(walkers.take(walkers.cameras == camera), offsets)

    def swapped(self, a: int, b: int) -> tuple[WalkerSample, WalkerSample] | None:
        """Two cameras' recent walkers by each other's calibration, if their pictures are alike."""
        parts, last = [], None
        for time, (before, now), *_ in self._recent:
            if all(a in f and b in f and f[a].size == f[b].size for f in (before, now)):
                if last is None or last[0] is not before:
                    last = before, self.finder.stand({a: before[b], b: before[a]})[0]
                stand, _ = self.finder.stand({a: now[b], b: now[a]})
                parts.append(self.finder.walk(last[1], stand, time))
                last = now, stand
        if not parts:
            return None
        walkers = joined(parts)
        return walkers.take(walkers.cameras == a), walkers.take(walkers.cameras == b)

    def forget(self, cameras: list[int]) -> None:
        """What was counted of these cameras holds no longer."""
        self._lasting[:, cameras] = self._lasting[:, :, cameras] = 0

    def recount(self, offsets: Floats) -> None:
        """Match the recent walkers again, under other floor errors."""
        for sample in self._recent:
            walkers = _corrected(sample.walkers, offsets)
            sample.counts[_MATCHED] = self._matches(walkers, walkers)

    def _tally(self, walkers: WalkerSample, running: list[int], offsets: Floats) -> Floats:
        counts, walkers = np.zeros_like(self._lasting), _corrected(walkers, offsets)
        counts[_MATCHED] = self._matches(walkers, walkers)
        # Not always the same time ago, or people who go round and round would seem to be chance.
        self._taken += 1
        ages = range(self._parameters.chance_samples[0], len(self._recent) + 1)
        if ages := ages[: self._parameters.chance_samples[1]]:
            earlier = self._recent[-ages[self._taken % len(ages)]].walkers
            counts[_CHANCE] = self._matches(walkers, _corrected(earlier, offsets))
        spots = np.column_stack([walkers.positions.real, walkers.positions.imag])
        heights = np.full(len(spots), self._height)
        framed = self._visibility.of(spots + offsets[:, None], heights, 0 * heights).framed
        counts[_DUE][:, running] = self._members(walkers) @ (framed[running] == 1).T
        return counts

    def _matches(self, ours: WalkerSample, theirs: WalkerSample) -> Floats:
        same = alike(ours.take(np.arange(len(ours.times))[:, None]), theirs, self._parameters)
        counts: Floats = self._members(ours) @ (same @ self._members(theirs).T > 0)
        return counts

    def _members(self, walkers: WalkerSample) -> Floats:
        members: Floats = np.eye(self._count)[:, walkers.cameras]
        return members


def _beyond_chance(counts: Floats, least: float, gain: float, headroom: float) -> Bools:
    """Which have `least` matches more than `gain` times chance; or, in a crowd, more than chance
    and `headroom` of the walkers that chance leaves."""
    matched, chance, _ = (counts + counts.swapaxes(1, 2)) / 2
    left = np.maximum(np.minimum.outer(np.diag(matched), np.diag(matched)) - chance, 0)
    beyond: Bools = matched >= least + np.minimum(gain * chance, chance + headroom * left)
    return beyond


def components(links: Bools) -> Ints:
    """For each camera, the first that it is linked to, also through others."""
    reach = np.linalg.matrix_power(links | np.eye(len(links), dtype=bool), len(links))
    firsts: Ints = reach.argmax(1)
    return firsts


def _corrected(walkers: WalkerSample, offsets: Floats) -> WalkerSample:
    return walkers.moved(1, -(offsets[:, 0] + 1j * offsets[:, 1])[walkers.cameras])
