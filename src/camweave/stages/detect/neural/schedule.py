"""Which frames the network examines."""

import math

from camweave.stages.detect.parameters import ScheduleParameters

_SLACK_SECONDS = 1e-4  # stamps are rounded


class FrameSchedule:
    """Every tick, or fewer as they cost more; or every `interval` seconds, if that is given.

    Ticks are counted from time zero, so that overlapping cameras examine the same instants.
    """

    def __init__(self, interval: float | None, params: ScheduleParameters) -> None:
        self._given, self._params = interval, params
        self._last: float | None = None
        self._cost = 0.0  # pixels of network input in an examined frame, lately

    def is_due(self, time: float) -> bool:
        params, interval = self._params, self._given
        if interval is None:
            ticks = math.ceil(self._cost / params.pixels_per_second / params.tick_seconds)
            interval = min(max(ticks, 1), params.max_ticks) * params.tick_seconds
        if self._last is None or not interval:
            return True
        return (time + _SLACK_SECONDS) // interval > (self._last + _SLACK_SECONDS) // interval

    def spend(self, time: float, pixels: float) -> None:
        seconds, self._last = 0.0 if self._last is None else time - self._last, time
        self._cost += min(seconds / self._params.cost_seconds, 1.0) * (pixels - self._cost)
