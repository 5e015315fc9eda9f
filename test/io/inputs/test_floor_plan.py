import cv2
import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.io.inputs.floor_plan import load_floor_plan

GREYS = np.array([[0, 128, 255], [254, 254, 40]], np.uint8)
THRESHOLDS = "occupied_thresh: 0.65\nfree_thresh: 0.25\n"


def plan_of(folder, keys="", picture=GREYS, name="plan.png"):
    cv2.imwrite(str(folder / name), picture)
    (folder / "plan.yaml").write_text(f"image: {name}\nresolution: 0.5\n{THRESHOLDS}{keys}")
    return load_floor_plan(folder / "plan.yaml")


@pytest.mark.parametrize(
    ("keys", "occupancy"),
    [
        ("negate: 0", [[0, 0, 100], [100, -1, 0]]),
        ("negate: 1", [[100, 100, 0], [0, -1, 100]]),
        ("mode: scale", [[0, 0, 100], [100, 62, 0]]),
        ("mode: raw", [[-1, -1, 40], [0, -1, -1]]),
    ],
)
def test_greys_become_occupancy_with_the_bottom_row_first(tmp_path, keys, occupancy):
    assert plan_of(tmp_path, keys, name="plan.pgm").occupancy.tolist() == occupancy


def test_transparent_pixels_are_unknown(tmp_path):
    picture = np.array([[[0, 0, 0, 255], [0, 0, 0, 0]]], np.uint8)
    assert plan_of(tmp_path, picture=picture).occupancy.tolist() == [[100, -1]]


def test_the_origin_is_the_bottom_left_corner_and_the_plan_turns_about_it(tmp_path):
    plan = plan_of(tmp_path, f"origin: [10, 20, {np.pi / 2}]")
    assert np.allclose(plan.corners, [[9, 20], [9, 21.5], [10, 21.5], [10, 20]])
    assert np.allclose(plan.to_pixels(np.array([[10, 21.5]])), [[3, 2]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("image: plan.png\nresolution: 0", r"plan\.yaml: line 2: resolution: .*greater than 0"),
        ("image: gone.png\nresolution: 1", r"gone\.png: No such file"),
        ("image: plan.yaml\nresolution: 1", r"plan\.yaml is not a .*picture"),
        ("- a list", "must be a map_server YAML file"),
    ],
)
def test_a_bad_plan_is_refused_with_the_cause(tmp_path, text, message):
    (tmp_path / "plan.yaml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_floor_plan(tmp_path / "plan.yaml")
