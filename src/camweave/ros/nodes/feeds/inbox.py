"""The queue between a camera's input and its tracker."""

import threading
from collections import deque
from collections.abc import Callable

from camweave.core.records import Frame

Arrival = Callable[[], Frame | None]
"""Makes a frame when called, so that one that is dropped is never decoded."""


class Inbox:
    """Holds the newest few arrivals. Older ones are dropped and counted, so delay never builds."""

    def __init__(self, depth: int = 2) -> None:
        self.dropped = 0
        self.closed = False
        self._waiting: deque[Arrival] = deque(maxlen=depth)
        self._changed = threading.Condition()

    def __len__(self) -> int:
        return len(self._waiting)

    def put(self, arrival: Arrival) -> None:
        with self._changed:
            self.dropped += len(self._waiting) == self._waiting.maxlen
            self._waiting.append(arrival)
            self._changed.notify()

    def get(self, timeout: float) -> Arrival | None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting, timeout)
            return self._waiting.popleft() if self._waiting else None
