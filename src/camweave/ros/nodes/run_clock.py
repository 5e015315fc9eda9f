"""The time by which a node judges silence."""

import threading
import time

from rclpy.node import Node

_FIRST_CLOCK_SECONDS = 10.0


class RunClock:
    """Seconds that never fall. With `use_sim_time` they are the forward steps of /clock.

    So a paused player silences nobody, and a loop takes no time. Until the first /clock, and
    without `use_sim_time`, they are real seconds.
    """

    def __init__(self, node: Node) -> None:
        self._clock = node.get_clock()
        self._lock = threading.Lock()
        self._seconds = self._simulated = 0.0
        self._real = time.monotonic()
        self._heard = False

    def __call__(self) -> float:
        with self._lock:
            real = time.monotonic()
            simulated = self._clock.now().nanoseconds * 1e-9 if self._follows() else 0.0
            ticking = simulated and self._simulated
            self._seconds += max(simulated - self._simulated, 0) if ticking else real - self._real
            self._real, self._simulated = real, simulated
            self._heard |= bool(simulated)
            return self._seconds

    def lacks_clock(self) -> bool:
        """Whether /clock is to be followed, and is overdue."""
        return self() > _FIRST_CLOCK_SECONDS and self._follows() and not self._heard

    def _follows(self) -> bool:
        return bool(self._clock.ros_time_is_active)
