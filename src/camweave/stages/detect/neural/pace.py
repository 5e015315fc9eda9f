"""Which frames the network examines."""

import math

_TICK_SECONDS = 0.12
_MOST_TICKS = 3  # between two examined frames
_PIXELS_A_SECOND = 650_000.0  # of the network's input
_COST_SECONDS = 8.0  # a burst of work that is shorter than this slows nothing
_SLACK_SECONDS = 1e-4  # stamps are rounded


class Pace:
    """Every tick, or fewer as they cost more; or every `interval` seconds, if that is given.

    Ticks are counted from time zero, so that overlapping cameras examine the same instants.
    """

    def __init__(self, interval: float | None) -> None:
        self._given = interval
        self._last: float | None = None
        self._cost = 0.0

    def is_due(self, time: float) -> bool:
        ticks = min(max(math.ceil(self._cost / _PIXELS_A_SECOND / _TICK_SECONDS), 1), _MOST_TICKS)
        interval = ticks * _TICK_SECONDS if self._given is None else self._given
        if self._last is None or not interval:
            return True
        return (time + _SLACK_SECONDS) // interval > (self._last + _SLACK_SECONDS) // interval

    def spend(self, time: float, pixels: float) -> None:
        seconds, self._last = 0.0 if self._last is None else time - self._last, time
        self._cost += min(seconds / _COST_SECONDS, 1.0) * (pixels - self._cost)
