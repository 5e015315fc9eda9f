from dataclasses import replace

import numpy as np
import pytest

from camweave.runtime.stature import StatureCheck
from making import camera_tracks
from mounting import FISHEYE, PINHOLE, boxes_by_opencv, mounted, view_of

WALL = mounted(PINHOLE, np.array([0, -6, 3]), tilt=25)
ROUND = 2 * np.column_stack([np.cos(np.arange(40)), np.sin(np.arange(40))])


def doubts(calibration, true, places=ROUND):
    check, view, frame = StatureCheck(), view_of(calibration), camera_tracks("a", 1, 0, [1])
    frames = (replace(frame, boxes=box[None]) for box in boxes_by_opencv(true, places))
    return [doubt for tracks in frames if (doubt := check.watch(view, tracks))]


@pytest.mark.parametrize(
    "mount",
    [
        WALL,
        mounted(FISHEYE, np.array([0, 0, 3])),
        mounted(PINHOLE, np.array([0, -6, 0.9]), tilt=0, roll=90),
    ],
)
def test_a_right_calibration_is_not_doubted(mount):
    assert doubts(mount, mount) == []


def test_a_calibration_in_feet_is_doubted_once_but_not_for_a_thing_that_stands_still():
    in_feet = WALL | {"t": np.divide(WALL["t"], 0.3048).tolist()}
    (doubt,) = doubts(in_feet, WALL)
    assert float(doubt.split("about ")[1].split()[0]) == pytest.approx(1.75 / 0.3048, rel=0.25)
    assert doubts(in_feet, WALL, 0 * ROUND) == []
