"""Putting frames back in time order, once their stamps have been corrected."""

import heapq
import itertools
import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

from camweave.core.records import CameraTracks, Estimates

_GRACE_SECONDS = 0.5  # beyond what the offsets can explain, a frame waits no longer than this
_MOST_UNSMOOTHED = 10_000  # frames; far more than any smoother holds


class Corrected(NamedTuple):
    """One step of one camera, on the common clock."""

    camera: str
    estimates: Estimates[CameraTracks]


class _Held(NamedTuple):
    time: float
    serial: int
    deadline: float
    step: Corrected


@dataclass
class _Latest:
    stamp: float  # a camera's newest, uncorrected
    elapsed: float  # when that came
    interval: float = 0.0


class CorrectionQueue:
    """Adds each camera's offset to its stamps, and holds the frames that then come early.

    Frames that arrive together with wrong stamps pass at once. Those of a recording that began
    late wait for the other cameras to get as far. Without offsets nothing is ever held.
    """

    def __init__(self) -> None:
        self._offsets: dict[str, float] = {}
        self._latest: dict[str, _Latest] = {}
        self._elapsed = 0.0  # the sum of the stamps' forward steps
        self._held: list[_Held] = []
        self._last: dict[str, _Held] = {}  # that each camera has among those
        self._serials = itertools.count()
        self._given: dict[tuple[str, int], float] = {}  # the offsets of frames not yet smoothed

    def set_offsets(self, offsets: Mapping[str, float]) -> None:
        """Of the cameras that are known to be on one clock with them, and so are waited for."""
        self._offsets = dict(offsets)

    def newest(self, camera: str) -> float:
        """The camera's newest stamp, corrected."""
        latest = self._latest.get(camera)
        return latest.stamp + self._offsets.get(camera, 0.0) if latest else -math.inf

    def jumps_back(self, tracks: CameraTracks) -> bool:
        latest = self._latest.get(tracks.camera)
        return bool(latest and tracks.time < latest.stamp)

    def push(self, camera: str, estimates: Estimates[CameraTracks]) -> list[Corrected]:
        for tracks in estimates.filtered:
            self._note(tracks)
        if not (self._offsets or self._held or self._given):
            return [Corrected(camera, estimates)]
        step = Corrected(camera, self._corrected(camera, estimates))
        offsets = [0.0, *self._offsets.values()]
        deadline = self._elapsed + max(offsets) - min(offsets) + _GRACE_SECONDS
        # A camera's steps keep their order, even if its offset has just shrunk.
        time = max(
            self.newest(camera), self._last[camera].time if camera in self._last else -math.inf
        )
        self._last[camera] = _Held(time, next(self._serials), deadline, step)
        heapq.heappush(self._held, self._last[camera])
        stamp = self._latest[camera].stamp if camera in self._latest else -math.inf
        horizon = min((self._reached(each, stamp) for each in self._offsets), default=math.inf)
        ready = []
        while self._held and (
            self._held[0].time <= horizon or self._held[0].deadline < self._elapsed
        ):
            ready.append(self._give(heapq.heappop(self._held)))
        return ready

    def release(self, cameras: Collection[str]) -> list[Corrected]:
        """All that is held of these cameras."""
        held = sorted(self._held)
        self._held = [each for each in held if each.step.camera not in cameras]
        return [self._give(each) for each in held if each.step.camera in cameras]

    def _give(self, held: _Held) -> Corrected:
        if self._last[held.step.camera] is held:
            del self._last[held.step.camera]
        return held.step

    def _note(self, tracks: CameraTracks) -> None:
        last = self._latest.get(tracks.camera) or _Latest(tracks.time, self._elapsed)
        step = max(tracks.time - last.stamp, 0.0)
        self._elapsed = max(self._elapsed, last.elapsed + step)
        interval = min(step, _GRACE_SECONDS)
        self._latest[tracks.camera] = _Latest(tracks.time, self._elapsed, interval)

    def _reached(self, camera: str, stamp: float) -> float:
        """The time before which nothing more is expected of a camera; `stamp` has just come."""
        if camera not in self._latest:  # recordings come in the order of their stamps
            return math.nextafter(stamp + self._offsets[camera], -math.inf)
        last = self._latest[camera]
        overdue = self._elapsed - last.elapsed - last.interval
        return self.newest(camera) + max(last.interval / 2, overdue)

    def _corrected(
        self, camera: str, estimates: Estimates[CameraTracks]
    ) -> Estimates[CameraTracks]:
        """A smoothed frame gets the offset that it had when filtered, or it would not be known."""
        offset = self._offsets.get(camera, 0.0)
        if offset:
            self._given |= {(camera, tracks.frame): offset for tracks in estimates.filtered}
        while len(self._given) > _MOST_UNSMOOTHED:
            del self._given[next(iter(self._given))]
        return Estimates(
            [_shifted(tracks, offset) for tracks in estimates.filtered],
            [_shifted(t, self._given.pop((camera, t.frame), 0.0)) for t in estimates.smoothed],
        )


def _shifted(tracks: CameraTracks, seconds: float) -> CameraTracks:
    return replace(tracks, time=tracks.time + seconds) if seconds else tracks
