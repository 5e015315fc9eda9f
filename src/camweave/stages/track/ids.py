"""The one place where a camera's box tracks get their ids."""

from collections.abc import Iterator, Mapping

import numpy as np

from camweave.core.records import Ints
from camweave.estimation.compiled import Records


class TrackIds:
    """Names filtered tracks, and passes each name on to at most one smoothed track, ever.

    The online tracker knows a track only by its serial number, which never changes or leaves
    the stage. A rectangle's `id` records what its track was called in that frame.
    """

    def __init__(self, unused: Iterator[int], hold_seconds: float) -> None:
        self._unused, self._hold_seconds = unused, hold_seconds
        self._filtered: dict[int, int] = {}  # by serial number
        self._claimed: dict[int, float] = {}  # by a smoothed track; and when last in the window

    def confirm(self, serials: Ints) -> None:
        """These are the confirmed tracks now: the new ones get ids, and any others have ended."""
        known = self._filtered
        self._filtered = {each: known.get(each) or next(self._unused) for each in serials.tolist()}

    def exchange(self, new_ids: Mapping[int, int]) -> None:
        """From now on, call these filtered tracks by each other's ids."""
        self._filtered = {serial: new_ids.get(old, old) for serial, old in self._filtered.items()}

    def filtered(self, serials: Ints) -> Ints:
        """The ids of online tracks; 0 for one that is not confirmed."""
        return np.array([self._filtered.get(serial, 0) for serial in serials.tolist()], np.int64)

    def smoothed(self, paths: Ints, rectangles: Records, now: float) -> Ints:
        """An id for each path of a cover: its anchor's, its first unclaimed one, or a new one."""
        offered = rectangles["id"]
        current = set(offered.tolist())
        self._claimed = {
            name: now if name in current else seen
            for name, seen in self._claimed.items()
            if name in current or now - seen <= self._hold_seconds
        }
        ids = np.zeros(len(paths), np.int64)
        for row, path in enumerate(paths):
            names = offered[path[path >= 0]].tolist()
            free = (name for name in names if name and name not in self._claimed)
            ids[row] = name = names[0] if path[0] >= 0 else next(free, 0) or next(self._unused)
            self._claimed[name] = now
        return ids
