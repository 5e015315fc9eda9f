import numpy as np
import pytest

from camweave.stages.track.online.scores import ScoreCalibration
from camweave.stages.track.parameters import DEFAULTS


def test_weak_boxes_that_drift_do_not_become_the_standard_for_people():
    scores = ScoreCalibration(DEFAULTS.scores)
    scores.calibrate(np.array([0.15, 0.7]))
    scores.learn([0.3] * 50)
    assert scores.calibrate(np.array([0.3, 0.7])).tolist() == [pytest.approx(-0.2, abs=0.1), 1]
