"""The calibration of a detector's scores, whatever their range."""

import math

import numpy as np

from camweave.core.records import Floats
from camweave.stages.track.parameters import ScoreParameters


class ScoreCalibration:
    """Maps scores to -1..1: 1 at a high rank among people who walk, 0 for an even chance.

    Only walkers set the scale, so the clutter of an empty room never becomes the standard.
    """

    def __init__(self, parameters: ScoreParameters) -> None:
        self._parameters = parameters
        self._lowest, self._best = math.inf, -math.inf
        self._sure = math.inf  # as the walkers have it
        self._walkers: list[float] = []
        self._unused = 0
        self._zero_share = 1.0
        self._doubtful: list[int] = []  # the rows of the last frame that scored about 0

    def calibrate(self, scores: Floats) -> Floats:
        listed, tuning = scores.tolist(), self._parameters
        self._lowest, self._best = min([self._lowest, *listed]), max([self._best, *listed])
        if self._sure == math.inf:
            sure = max(self._best, tuning.min_sure)
        else:
            sure = max(self._sure, min(self._best, tuning.min_sure))
        if min(sure, self._best) <= 0 or (self._lowest >= self._best and len(listed) > 1):
            self._doubtful = []
            return np.ones(len(scores))  # the detector gives no scores to speak of
        zero = tuning.zero_of_sure * sure + tuning.zero_of_lowest * min(self._lowest, sure)
        zero *= self._zero_share
        calibrated: Floats = (np.asarray(scores, float) - zero) / (sure - zero)
        band = tuning.zero_band * (sure - zero)
        self._doubtful = [row for row, score in enumerate(listed) if abs(score - zero) < band]
        return np.minimum(np.maximum(calibrated, -1.0), 1.0)

    def learn_zero(self, people: list[int], seconds: float) -> None:
        """Step towards the score at which half of the boxes are of people.

        `people` are the rows of the last frame that went to tracks which surely are.
        """
        tuning = self._parameters
        surplus = len(self._doubtful) - 2 * len(set(people).intersection(self._doubtful))
        share = self._zero_share + tuning.zero_rate * seconds * surplus
        self._zero_share = min(max(share, tuning.min_zero_share), 1.0)

    def learn(self, scores: list[float]) -> None:
        """Take in the scores of boxes whose tracks have walked."""
        tuning = self._parameters
        self._walkers += scores
        self._unused += len(scores)
        if self._unused >= max(tuning.min_samples, len(self._walkers) // 8):  # worth sorting again
            self._walkers, self._unused = self._walkers[-tuning.memory :], 0
            self._sure = sorted(self._walkers)[int(tuning.sure_quantile * len(self._walkers))]
