"""Putting the cameras' repaired frames back in order."""

import math
from collections import defaultdict, deque
from dataclasses import dataclass

from camweave.core.clock import Watchdog
from camweave.core.records import CameraTracks


@dataclass
class _Slot:
    tracks: CameraTracks
    final: bool = False


class SettlingQueue:
    """Holds each live frame's place until its repair arrives.

    Cameras repair with different delays, and fusion needs frames in order. Where a repair will
    never come, because the camera fell silent or was restarted, the live frame stands.
    """

    def __init__(self) -> None:
        self._slots: deque[_Slot] = deque()
        self._open: dict[str, deque[_Slot]] = defaultdict(deque)
        self._pulses: dict[str, Watchdog] = defaultdict(Watchdog)

    def expect(self, live: CameraTracks) -> None:
        slot = _Slot(live)
        self._slots.append(slot)
        self._open[live.camera].append(slot)
        self._pulses[live.camera].beat(live.time)

    def fill(self, settled: CameraTracks) -> None:
        slots = self._open[settled.camera]
        if not any(_same_frame(slot.tracks, settled) for slot in slots):
            return
        while not _same_frame((slot := slots.popleft()).tracks, settled):
            slot.final = True
        slot.tracks, slot.final = settled, True

    def take(self, now: float, most: float = math.inf) -> list[CameraTracks]:
        """The frames that need wait no longer; all of them if `now` is infinite."""
        ready: list[CameraTracks] = []
        while self._slots and len(ready) < most:
            camera = self._slots[0].tracks.camera
            if not self._slots[0].final:
                if not self._pulses[camera].silent(now):
                    break
                self._open[camera].popleft()
            ready.append(self._slots.popleft().tracks)
        return ready


def _same_frame(a: CameraTracks, b: CameraTracks) -> bool:
    return a.frame == b.frame and a.time == b.time
