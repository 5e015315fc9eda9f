import numpy as np
import pytest
import yaml

from camweave.io.inputs.sites import load_site
from camweave.tools.calibrate.draft import Draft
from camweave.tools.calibrate.editing import set_camera_keys
from camweave.tools.calibrate.solution import Solution
from making import SIZE, looking

TRUE = looking((0, 0, 3), (1, 6))
SOLUTION = Solution(SIZE, "", 500.0, np.column_stack([TRUE["R"], TRUE["t"]]), clock_shift=0.5)
LAYOUTS = {
    "block": "# top\ncameras:\n  door:\n    fps: 7  # slow\n\n  # next\n  hall: {}\n",
    "old": "cameras:\n  door:\n    calibration:\n      K:\n      - [1]\n    # rate\n    fps: 7",
    "flow": "cameras:\n  door: {fps: 7}  # slow\n  hall: {}\n",
    "flow over lines": "cameras: {\n  door: {fps: 7,  # slow\n    },\n  hall: {}}\n",
    "empty": "cameras:\n  door:  # bare\n  hall:\n",
    "empty braces": "cameras:\n    door: {}\nseed: 3 # lucky\n",
    "empty calibration": "cameras:\n  door:\n    calibration:\n    fps: 7\n",
    "windows": "cameras:\r\n  door:\r\n    fps: 7 # slow\r\n",
    "merged": "cameras:\n  hall: &base {fps: 7}\n  door:\n    topic: /a\n    <<: *base\nseed: 1\n",
}


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_an_edit_changes_its_keys_and_keeps_every_comment(text):
    keys = {"clock_offset": 1e-05, "calibration": {"camera_info": "a: b.yaml", "t": [0.0, 1.0]}}
    expected = yaml.safe_load(text)
    expected["cameras"]["door"] = (expected["cameras"]["door"] or {}) | keys
    edited = set_camera_keys(text, "door", keys)
    assert yaml.safe_load(edited) == expected
    assert all(line.partition("#")[2] in edited for line in text.splitlines())


def saved(tmp_path, text, folder=None):
    (tmp_path / "site.yaml").write_text(text)
    return Draft(tmp_path / "site.yaml", None).save({"door": SOLUTION}, folder)


def test_saving_keeps_the_old_file_and_adds_to_the_clock_offset(tmp_path):
    text = "cameras:\n  door:\n    clock_offset: 2\n"
    site = load_site(saved(tmp_path, text))
    assert site.views["door"].model.position == pytest.approx([0, 0, 3], abs=1e-3)
    assert site.settings.cameras["door"].clock_offset == 2.5
    assert (tmp_path / "site.yaml.bak").read_text() == text


def test_a_lens_file_is_still_named_afterwards(tmp_path):
    lens = {"camera_matrix": {"data": np.ravel(TRUE["K"]).tolist()}, "image_width": 640}
    lens |= {"distortion_coefficients": {"data": [0.1, 0, 0, 0, 0]}, "image_height": 480}
    (tmp_path / "lens.yaml").write_text(yaml.safe_dump(lens))
    path = saved(tmp_path, "cameras:\n  door:\n    calibration: {camera_info: lens.yaml}\n")
    assert list(yaml.safe_load(path.read_text())["cameras"]["door"]["calibration"]) == [
        "camera_info",
        "R",
        "t",
    ]
    assert load_site(path).views["door"].model.lens.distortion[0] == 0.1


def test_a_model_that_is_named_beside_a_lens_file_stays(tmp_path):
    lens = (
        "width\n640\nheight\n480\ncamera matrix\n200 0 320 0 200 240 0 0 1\ndistortion\n0 0 0 0\n"
    )
    (tmp_path / "ost.txt").write_text(lens)
    entry = "{camera_info: ost.txt, distortion_model: fisheye}"
    site = load_site(saved(tmp_path, f"cameras:\n  door:\n    calibration: {entry}\n"))
    assert site.settings.cameras["door"].calibration.distortion_model == "equidistant"


def test_the_lens_is_written_for_the_size_that_the_file_states(tmp_path):
    site = load_site(saved(tmp_path, "cameras:\n  door:\n    image_size: [1280, 960]\n"))
    assert site.settings.cameras["door"].calibration.K[0] == (1000, 0, 640)


@pytest.mark.parametrize("order", [("door", "hall"), ("hall", "door")])
def test_cameras_that_share_an_anchor_get_a_new_file_instead(tmp_path, order):
    text = "cameras:\n  {}: &both\n    fps: 7\n  {}: *both\n".format(*order)
    views = load_site(saved(tmp_path, text)).views
    assert views["door"].model and not views["hall"].model
    assert (tmp_path / "site.yaml").read_text() == text
