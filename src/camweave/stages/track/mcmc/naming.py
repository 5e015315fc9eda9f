"""Ids for settled tracks: the live track's, wherever that is not ambiguous."""

from collections.abc import Iterator

import numpy as np

from camweave.core.records import Ints
from camweave.stages.track.compiled import Records


class Names:
    """Gives each live id to at most one settled track, ever."""

    def __init__(self, ids: Iterator[int], hold_seconds: float) -> None:
        self._ids, self._hold_seconds = ids, hold_seconds
        self._claimed: dict[int, float] = {}  # and when each was last seen in the window

    def give(self, paths: Ints, rectangles: Records, anchor_ids: Ints, now: float) -> Ints:
        """An id for each path: its anchor's, or the first unclaimed live id on it, or a new one."""
        live_ids = rectangles["live_id"]
        current = set(live_ids.tolist())
        self._claimed = {
            name: now if name in current else seen
            for name, seen in self._claimed.items()
            if name in current or now - seen <= self._hold_seconds
        }
        ids = np.zeros(len(paths), np.int64)
        for row, path in enumerate(paths):
            if path[0] >= 0:
                ids[row] = anchor_ids[path[0]]
                continue
            offered = live_ids[path[path >= 0]].tolist()
            name = next((each for each in offered if each and each not in self._claimed), 0)
            ids[row] = name = name or next(self._ids)
            self._claimed[name] = now
        return ids
