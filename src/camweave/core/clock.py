"""The one policy for clocks and silence, for the pipeline and the nodes alike.

Nothing here reads a clock. Silence is judged by the stamps offline, and by arrival in the nodes.
"""

import math
from collections import defaultdict
from enum import Enum, auto

TOLERANCE_SECONDS = 2.0
"""Stamps further apart than this are not late: they are on another clock."""
# Put on the timeline when the stamps jump back, so that old and new passages never overlap.
_JUMP_SECONDS = 60.0


class Silence(Enum):
    """What follows when a source says nothing: after so many seconds, and of its own intervals."""

    NOTICED = 3.0, 2.0
    """It is reported, and its people are no longer shown."""
    CAMERA_ENDS = 8.0, 2.5
    """A camera gives up its last smoothed tracks, in time for its place to use them."""
    PLACE_ENDS = 10.0, 3.0
    """A place stops waiting for a camera; if all are silent, its tracks end."""


class Watchdog:
    """When one source last spoke. It is never silent before it has, unless `since` is given."""

    def __init__(self, since: float = math.inf) -> None:
        self.last = since
        self._gap, self._interval = math.inf, 0.0
        self._fired = False

    def beat(self, time: float) -> None:
        if time >= self.last:  # one long gap is an outage; two in a row are a slow source
            self._gap, self._interval = time - self.last, min(time - self.last, self._gap)
        self.last, self._fired = time, False

    def silent(self, now: float, level: Silence = Silence.PLACE_ENDS) -> bool:
        seconds, intervals = level.value
        return bool(now - self.last > max(seconds, intervals * self._interval))

    def fires(self, now: float, level: Silence) -> bool:
        """True once for each silence."""
        fires = not self._fired and self.silent(now, level)
        self._fired |= fires
        return fires


class Presence:
    """Which of a site's places are still speaking."""

    def __init__(self) -> None:
        self._watchdogs: dict[str, Watchdog] = defaultdict(Watchdog)

    def beat(self, place: str, time: float) -> None:
        self._watchdogs[place].beat(time)

    def current(self, now: float) -> list[str]:
        """The places whose people are to be shown."""
        return [p for p, dog in self._watchdogs.items() if not dog.silent(now, Silence.NOTICED)]

    def end(self, now: float) -> list[str]:
        """Forget and give the places whose tracks are to end."""
        ended = [p for p, dog in self._watchdogs.items() if dog.silent(now, Silence.PLACE_ENDS)]
        for place in ended:
            del self._watchdogs[place]
        return ended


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


class Timeline:
    """A site's time, which never falls, from the stamps of places that may jump or disagree."""

    def __init__(self) -> None:
        self.clock = SharedClock()
        self.lost = 0.0
        """The seconds that the stamps have lost by jumping back."""
        self._leads: dict[str, float] = {}

    @property
    def now(self) -> float:
        """Minus infinity before the first stamp."""
        return self.clock.now + self.lost

    def advance(self, place: str, stamp: float) -> None:
        now = self.now
        if self.clock.judge(place, stamp) is Stamp.JUMPED_BACK:
            self.lost = now - self.clock.now + _JUMP_SECONDS
        self._leads[place] = self.lost - self.clock.skews.get(place, 0.0)

    def lead(self, place: str) -> float:
        """What to add to a place's stamps."""
        return self._leads.get(place, self.lost)


def skew_message(source: str, skew: float) -> str:
    side = "ahead of" if skew > 0 else "behind"
    return (
        f"{source}: its stamps are {abs(skew):.1f} s {side} the others'; "
        "synchronise the clocks or set clock_offset"
    )
