"""Grouping the frames of unsynchronised, late or silent cameras into instants."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field

from camweave.core.records import CameraTracks

# A late frame needs an instant of its own when none is open, and no two may share a time.
_TICK_SECONDS = 1e-3


@dataclass
class Instant:
    """At most one frame from each camera, all stamped near `time` unless they came late."""

    time: float
    frames: dict[str, CameraTracks] = field(default_factory=dict)


@dataclass
class _Cadence:
    last: float
    intervals: deque[float] = field(default_factory=lambda: deque(maxlen=5))
    interval: float = 0.0  # the shortest of those
    given_up: bool = False


class Instants:
    """Releases an instant once no camera is expected to add to it, or after `wait` seconds.

    Stamps within `widest` seconds are one instant, unless a camera would then come twice. A camera
    that let the wait run out is not waited for again until it is back on time.
    """

    def __init__(self, cameras: Iterable[str], wait: float, widest: float) -> None:
        self._wait, self._widest = wait, widest
        self._cadences = {camera: _Cadence(-math.inf) for camera in cameras}
        self._open: list[Instant] = []
        self._now = self._released = -math.inf
        self._width = widest

    def push(self, frame: CameraTracks) -> list[Instant]:
        cadence = self._cadences[frame.camera]
        if -math.inf < cadence.last < frame.time:
            cadence.intervals.append(frame.time - cadence.last)
            cadence.interval = min(cadence.intervals)
            halves = [each.interval / 2 for each in self._cadences.values() if each.intervals]
            self._width = min(self._widest, *halves)
        cadence.last = frame.time
        cadence.given_up = self._now - frame.time > self._wait
        self._home(frame).frames[frame.camera] = frame
        return self.advance(frame.time)

    def advance(self, now: float) -> list[Instant]:
        """The instants that are ready, given that the time is at least `now`."""
        self._now = max(self._now, now)
        ready = []
        while self._open:
            awaited = self._awaited(self._open[0])
            if awaited and self._now - self._open[0].time < self._wait:
                break
            for cadence in awaited:
                cadence.given_up = True
            ready.append(self._open.pop(0))
            self._released = ready[-1].time
        return ready

    def flush(self) -> list[Instant]:
        ready, self._open = self._open, []
        if ready:
            self._released = ready[-1].time
        return ready

    def _home(self, frame: CameraTracks) -> Instant:
        """The open instant that a frame belongs in, opening one if need be."""
        earliest, free = self._released, self._open
        for n, instant in enumerate(self._open):
            if frame.camera in instant.frames:
                earliest, free = instant.time, self._open[n + 1 :]
        nearest = min(free, key=lambda instant: abs(instant.time - frame.time), default=None)
        late = frame.time <= earliest
        if nearest and (late or abs(nearest.time - frame.time) <= self._width):
            return nearest
        instant = Instant(earliest + _TICK_SECONDS if late else frame.time)
        self._open.append(instant)
        self._open.sort(key=lambda instant: instant.time)
        return instant

    def _awaited(self, instant: Instant) -> list[_Cadence]:
        closes = instant.time + self._width
        return [
            cadence
            for camera, cadence in self._cadences.items()
            if camera not in instant.frames
            and not cadence.given_up
            and cadence.last + cadence.interval <= closes
        ]
