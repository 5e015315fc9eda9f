"""Instants that wait for their cameras' smoothed frames."""

import math
from collections import defaultdict, deque

from camweave.core.clock import Watchdog
from camweave.core.records import CameraTracks
from camweave.stages.fuse.instants import Instant


class SmoothingBacklog:
    """Gives each filtered instant again, in order, with the smoothed form of each of its frames.

    Where that will never come, because the camera fell silent or was restarted, the filtered frame
    stands.
    """

    def __init__(self) -> None:
        self._instants: deque[Instant] = deque()
        # Each camera's frames in order: those that are final, and then those that still wait.
        self._final: dict[str, deque[CameraTracks]] = defaultdict(deque)
        self._waiting: dict[str, deque[CameraTracks]] = defaultdict(deque)
        self._watchdogs: dict[str, Watchdog] = defaultdict(Watchdog)

    def expect(self, filtered: CameraTracks) -> None:
        """Take a frame as it comes: its smoothed form may be here before its instant is."""
        self._waiting[filtered.camera].append(filtered)
        self._watchdogs[filtered.camera].beat(filtered.time)

    def add(self, instant: Instant) -> None:
        self._instants.append(instant)

    def fill(self, smoothed: CameraTracks) -> None:
        waiting, final = self._waiting[smoothed.camera], self._final[smoothed.camera]
        if any(_same_frame(frame, smoothed) for frame in waiting):
            while not _same_frame(frame := waiting.popleft(), smoothed):
                final.append(frame)
            final.append(smoothed)

    def take(self, now: float, most: float = math.inf) -> list[tuple[Instant, Instant]]:
        """The filtered and smoothed form of those that need wait no longer; all, at infinity."""
        ready: list[tuple[Instant, Instant]] = []
        while self._instants and len(ready) < most:
            cameras = self._instants[0].frames
            if not all(self._final[c] or self._watchdogs[c].silent(now) for c in cameras):
                break
            filtered = self._instants.popleft()
            frames = {c: (self._final[c] or self._waiting[c]).popleft() for c in cameras}
            ready.append((filtered, Instant(filtered.time, frames)))
        return ready


def _same_frame(a: CameraTracks, b: CameraTracks) -> bool:
    return a.frame == b.frame and a.time == b.time
