import numpy as np
import pytest

from camweave.stages.track.online.scores import ScoreCalibration
from camweave.stages.track.parameters import DEFAULTS


def test_weak_boxes_that_drift_do_not_become_the_standard_for_people():
    scores = ScoreCalibration(DEFAULTS.scores)
    scores.calibrate(np.array([0.15, 0.7]))
    scores.learn([0.3] * 50)
    assert scores.calibrate(np.array([0.3, 0.7])).tolist() == [pytest.approx(-0.2, abs=0.1), 1]


@pytest.mark.parametrize(("people", "counts"), [([0, 1], True), ([0], False)])
def test_a_middling_score_comes_to_count_where_such_boxes_are_of_people(people, counts):
    scores = ScoreCalibration(DEFAULTS.scores)
    scores.calibrate(np.array([0.1, 0.9]))
    for _ in range(100):
        calibrated = scores.calibrate(np.array([0.9, 0.45]))
        scores.learn_zero(people, 0.1)
    assert (calibrated[1] > 0) == counts
