"""Which tracks are worth a run of the embedding network now."""

import math
from dataclasses import dataclass

import numpy as np

from camweave.core.records import Floats, Ints

_MOST_CROPS_A_FRAME = 4
_WAIT_GROWTH = 1.3
_LONGEST_WAIT = 10.0  # in first waits
_WELL_SEEN = 0.7
_FORGET_SECONDS = 60.0


@dataclass
class _History:
    seen: float  # when the track was last in the answer
    sampled: float = -math.inf
    count: int = 0
    best: float = 0.0  # the best visibility sampled so far


class CropSchedule:
    """A track is sampled at once, then whenever it shows much better, and ever more rarely."""

    def __init__(self, first_wait: float) -> None:
        self._first_wait = first_wait
        self._histories: dict[int, _History] = {}

    def choose(self, time: float, ids: Ints, visibility: Floats) -> Ints:
        """The rows to sample, those with the fewest samples first."""
        known = {k: h for k, h in self._histories.items() if time - h.seen < _FORGET_SECONDS}
        histories = [known.setdefault(int(track), _History(time)) for track in ids]
        self._histories = known
        due = []
        for row, history in enumerate(histories):
            history.seen = time
            if self._is_due(history, time, float(visibility[row])):
                due.append(row)
        rows = sorted(due, key=lambda row: histories[row].count)[:_MOST_CROPS_A_FRAME]
        for row in rows:
            history = histories[row]
            history.sampled, history.best = time, max(history.best, float(visibility[row]))
            history.count += 1
        return np.array(rows, int)

    def _is_due(self, history: _History, time: float, visibility: float) -> bool:
        if visibility > 2 * history.best:
            return True
        wait = self._first_wait * min(_WAIT_GROWTH ** min(history.count - 1, 50), _LONGEST_WAIT)
        return visibility > _WELL_SEEN * history.best and time - history.sampled >= wait
