"""What a detector's scores are worth, whatever their range."""

import math

import numpy as np

from camweave.core.records import Floats

_MEMORY = 512  # scores of people walking
_ENOUGH = 8
_HIGH_RANK = 0.75
# Scores below this may be clutter's, even a walker's: a track can drift along a row of coats.
_LEAST_HIGH = 0.6
_PIVOT_OF_HIGH = 0.52
_PIVOT_OF_LOW = 0.25
_LEAST_WORTH = -1.0


class ScoreScale:
    """Maps scores to worth: 1 at a high rank among people who walk, 0 about half way down.

    Only walkers set the scale, so the clutter of an empty room never becomes the standard.
    """

    def __init__(self) -> None:
        self._low, self._best = math.inf, -math.inf
        self._high = math.nan
        self._walkers: list[float] = []
        self._news = 0

    def worth(self, scores: Floats) -> Floats:
        listed = scores.tolist()
        self._low, self._best = min([self._low, *listed]), max([self._best, *listed])
        if math.isnan(self._high):
            high = max(self._best, _LEAST_HIGH)
        else:
            high = max(self._high, min(self._best, _LEAST_HIGH))
        if min(high, self._best) <= 0 or (self._low >= self._best and len(listed) > 1):
            return np.ones(len(scores))  # the detector gives no scores to speak of
        pivot = _PIVOT_OF_HIGH * high + _PIVOT_OF_LOW * min(self._low, high)
        worth: Floats = (np.asarray(scores, float) - pivot) / (high - pivot)
        return np.minimum(np.maximum(worth, _LEAST_WORTH), 1.0)

    def learn(self, scores: list[float]) -> None:
        """Take in the scores of boxes whose tracks have walked."""
        self._walkers += scores
        self._news += len(scores)
        if self._news >= max(_ENOUGH, len(self._walkers) // 8):
            self._walkers, self._news = self._walkers[-_MEMORY:], 0
            self._high = sorted(self._walkers)[int(_HIGH_RANK * len(self._walkers))]
