import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.site.complete import with_sizes
from camweave.site.doubts import review
from camweave.tools.simulate.scenes import SCENES
from camweave.tools.simulate.simulation import Simulation
from making import SIZE, looking, site_of
from mounting import PINHOLE, as_homography, mounted

EYE = np.array([0, -1, 2.8])
POSE = looking(EYE, (3, 2))
ROOM = [(0, 0), (6, 0), (6, 4), (0, 4)]
POINTS = [[320, 340, 2, 1], [459, 240, 4, 1], [320, 178, 4, 3], [181, 240, 2, 3]]
IN_PIXELS = [(400, 100), (400, 460)]


def reviewed(top=None, size=SIZE, **camera):
    site = site_of({"a": camera}, **top or {})
    return review(with_sizes(site, {"a": size}) if size else site)


def floor_line(*ends, **top):
    return {"lines": {"door": ends}, **top}


REFUSED = {
    r"no camera is calibrated.*`cameras: {a: {lines: {door: \[\[u, v\], \[u, v\]\]}}}`": {
        "top": floor_line(*IN_PIXELS)
    },
    "lines.door: .*no calibrated camera sees it.*If these are pixels": {
        "top": floor_line(*IN_PIXELS),
        "calibration": POSE,
    },
    "zones.z: .*outside `area`": {
        "top": {"zones": {"z": [(7, 5), (9, 5), (9, 7)]}, "area": ROOM},
        "calibration": POSE,
    },
    "a.lines.door: lies outside the picture of 640x480.*`image_size`": {
        "lines": {"door": [(900, 0), (900, 700)]}
    },
    "or on its border, so it counts nobody$": {"lines": {"door": [(0, 478), (640, 478)]}},
    "outside the `crop`": {"lines": {"door": IN_PIXELS}, "crop": (0, 0, 300, 480)},
    "a.zones.z: must be in pixels, not in fractions": {"zones": {"z": [(0, 0), (1, 0), (1, 1)]}},
}


@pytest.mark.parametrize("reason", REFUSED)
def test_a_shape_that_can_never_count_is_refused(reason):
    with pytest.raises(InputError, match=f"site.yaml: .*{reason}"):
        reviewed(**REFUSED[reason])


DOUBTED = {
    "If they are the camera's pose": {
        "calibration": POSE | {"R": np.transpose(POSE["R"]).tolist(), "t": EYE.tolist()}
    },
    "centimetres or the pixels of a plan": {
        "calibration": {"points": np.multiply(POINTS, (1, 1, 50, 50)).tolist()}
    },
    "about 640x480, but these are 512x384; give `image_size`": {
        "calibration": POSE,
        "size": (512, 384),
    },
    "about 640x480, but these are 320x480": {"calibration": POSE, "size": (320, 480)},
    "about 640x480, but these are 3840x2160": {"calibration": POSE, "size": (3840, 2160)},
    "points lie outside its pictures": {"calibration": {"points": POINTS}, "size": (320, 240)},
    "for 640x480, and so are its zones": {
        "calibration": POSE,
        "size": (1280, 960),
        "lines": {"door": IN_PIXELS},
    },
    "reaches outside the picture": {"lines": {"door": [(400, 100), (400, 1000)]}},
    "sees none of `area`": {"calibration": POSE, "top": {"area": [(-8, -6), (-9, -6), (-9, -7)]}},
    "on the edge of `area`": {"calibration": POSE, "top": floor_line((6, 1), (6, 5), area=ROOM)},
    "just out of the cameras' sight": {"calibration": POSE, "top": floor_line((-1, -1), (-1, -2))},
    # Its topic may yet bring a calibration.
    "no camera is calibrated": {"top": floor_line((1, 1), (2, 2)), "size": None},
}


@pytest.mark.parametrize("cause", DOUBTED)
def test_what_is_probably_wrong_gets_one_warning(cause, caplog):
    (sentence,) = reviewed(**DOUBTED[cause])
    assert cause in sentence and caplog.messages == [sentence]


@pytest.mark.parametrize(
    "keys",
    [
        {"calibration": POSE, "size": (512, 384), "image_size": SIZE},
        {"calibration": POSE, "size": (720, 540)},
        {"calibration": POSE, "top": {"zones": {"all": np.multiply(ROOM, 500) - 900}}},
        {"calibration": POSE, "top": floor_line((3, -900), (3, 900), area=ROOM)},
        {"zones": {"all": [(0, 0), (640, 0), (640, 480), (0, 480)]}},
        {"lines": {"door": [(1500, 0), (1500, 1080)]}, "size": None},
    ],
)
def test_what_is_right_gets_none(keys):
    assert reviewed(**keys) == []


def test_no_simulated_site_and_no_ordinary_mount_is_doubted():
    assert not any(review(Simulation(scene).site()) for scene in SCENES)
    for heading, tilt in np.random.default_rng(0).uniform((0, 5), (360, 90), (8, 2)):
        pose = mounted(PINHOLE, np.array([5, -3, 4]), heading, tilt, roll=3)
        for calibration in (pose, as_homography(pose)):
            assert reviewed(size=(960, 960), calibration=calibration) == []
