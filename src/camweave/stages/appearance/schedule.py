"""Which tracks are worth a run of the embedding network now."""

import math
from dataclasses import dataclass

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.appearance.parameters import CropScheduleParameters


@dataclass
class _CropHistory:
    seen: float  # when the track was last reported
    sampled: float = -math.inf
    count: int = 0
    best: float = 0.0  # the best visibility sampled so far


class CropSchedule:
    """A track is sampled at once, then whenever it shows much better, and ever more rarely."""

    def __init__(self, first_wait: float, parameters: CropScheduleParameters) -> None:
        self._first_wait, self._p = first_wait, parameters
        self._histories: dict[int, _CropHistory] = {}

    def choose(self, time: float, ids: Ints, visibility: Floats) -> Ints:
        """The rows to sample, those with the fewest samples first."""
        known = {k: h for k, h in self._histories.items() if time - h.seen < self._p.forget_seconds}
        histories = [known.setdefault(int(track), _CropHistory(time)) for track in ids]
        self._histories = known
        due = []
        for row, history in enumerate(histories):
            history.seen = time
            if self._is_due(history, time, float(visibility[row])):
                due.append(row)
        rows = sorted(due, key=lambda row: histories[row].count)[: self._p.crops_a_frame]
        for row in rows:
            history = histories[row]
            history.sampled, history.best = time, max(history.best, float(visibility[row]))
            history.count += 1
        return np.array(rows, int)

    def _is_due(self, history: _CropHistory, time: float, visibility: float) -> bool:
        p = self._p
        if visibility > p.urgent_visibility * history.best:
            return True
        wait = self._first_wait * min(p.wait_growth ** min(history.count - 1, 50), p.longest_wait)
        return visibility > p.due_visibility * history.best and time - history.sampled >= wait
