"""Making sense of stamps from several sources: silences, jumps and clocks that disagree."""

import math
from enum import Enum, auto

TOLERANCE_SECONDS = 2.0
"""Stamps further apart than this are not late: they are on another clock."""
_SILENCE_SECONDS = 10.0


class Watchdog:
    """When a source last spoke, and whether it has stopped, given how often it speaks."""

    def __init__(self) -> None:
        self._last = math.inf
        self._interval = 0.0

    def beat(self, time: float) -> None:
        self._interval = max(time - self._last, 0.0)
        self._last = time

    def silent(self, now: float) -> bool:
        return now - self._last > max(_SILENCE_SECONDS, 3 * self._interval)


class Stamp(Enum):
    ON_TIME = auto()
    JUMPED_BACK = auto()  # and most sources agree: start afresh
    OFF = auto()  # on another clock than most sources


class SharedClock:
    """The time that most sources agree on, judged from their stamps in order of arrival.

    Elapsed time is the sum of the stamps' forward steps. A source's stamp less the elapsed time
    is its offset, which sources on one clock share however seldom they speak.
    """

    def __init__(self) -> None:
        self.now = -math.inf
        self.skews: dict[str, float] = {}
        """Seconds ahead, for each source that is off."""
        self._elapsed = 0.0
        self._offset = math.nan
        self._heard: dict[str, tuple[float, float]] = {}  # stamp, and elapsed time then

    def judge(self, source: str, stamp: float) -> Stamp:
        if source in self._heard:
            previous, then = self._heard[source]
            self._elapsed = max(self._elapsed, then + stamp - previous)
        self._heard[source] = stamp, self._elapsed
        offset = stamp - self._elapsed
        disagrees = abs(offset - self._offset) > TOLERANCE_SECONDS
        if disagrees and self._backers(offset) <= self._backers(self._offset):
            self.skews[source] = offset - self._offset
            return Stamp.OFF
        self.skews.pop(source, None)
        jumped = disagrees and stamp < self.now - TOLERANCE_SECONDS
        if jumped or stamp >= self.now:
            self.now, self._offset = stamp, offset
        return Stamp.JUMPED_BACK if jumped else Stamp.ON_TIME

    def _backers(self, offset: float) -> int:
        return sum(
            self._elapsed - then <= TOLERANCE_SECONDS
            and abs(stamp - then - offset) <= TOLERANCE_SECONDS
            for stamp, then in self._heard.values()
        )


def skew_message(source: str, skew: float) -> str:
    side = "ahead of" if skew > 0 else "behind"
    return (
        f"{source}: its stamps are {abs(skew):.1f} s {side} the others'; "
        "synchronise the clocks or set clock_offset"
    )
