"""Bounding a store by age and by size."""

from collections import OrderedDict
from typing import Generic, TypeVar

Key = TypeVar("Key")


class Expiry(Generic[Key]):
    """Tells which keys to drop. A key's age counts from the first check after it was renewed."""

    def __init__(self, seconds: float, most: int) -> None:
        self._seconds, self._most = seconds, most
        self._renewed: dict[Key, None] = {}
        self._times: OrderedDict[Key, float] = OrderedDict()  # oldest first

    def renew(self, key: Key) -> None:
        self._renewed[key] = None

    def expired(self, now: float) -> list[Key]:
        """The keys that are too old, and the oldest of those that are too many. Each comes once."""
        times, gone = self._times, []
        for key in self._renewed:
            times[key] = now
            times.move_to_end(key)
        self._renewed.clear()
        while times and (
            len(times) > self._most or next(iter(times.values())) < now - self._seconds
        ):
            gone.append(times.popitem(last=False)[0])
        return gone
