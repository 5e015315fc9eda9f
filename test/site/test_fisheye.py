from dataclasses import replace
from types import SimpleNamespace

import cv2
import numpy as np
import pytest
import yaml

from camweave.core.errors import InputError
from camweave.io.inputs.sites import load_site
from camweave.site.doubts import doubts
from camweave.site.floor import footprint, inside
from camweave.site.layout import lay_out
from camweave.site.settings.camera import Camera
from camweave.site.transforms import TransformTree, calibrate_from_ros
from camweave.site.write import write_site
from camweave.tools.check.summary import summarise
from making import site_of
from mounting import BARREL, FISHEYE, PINHOLE, SIZE, mounted, pixels_by_opencv, view_of

CEILING = mounted(FISHEYE, (1, 2, 3), heading=30)
WALL = mounted(FISHEYE, (0, 0, 2.5), tilt=30)
POSE = {key: CEILING[key] for key in "Rt"}
FLOOR = np.array([[1.0, 2, 0], [9, 3, 0], [8, 9, 0], [7, -3, 0], [-8, 1, 0], [2, 5, 0]])
PIXELS = pixels_by_opencv(CEILING, FLOOR)
POINTS = np.hstack([PIXELS, FLOOR[:, :2]]).tolist()
K, DIST = np.ravel(FISHEYE["K"]).tolist(), FISHEYE["dist"]
INI = f"width\n960\nheight\n960\ncamera matrix\n{' '.join(map(str, K))}\n"
INI += f"distortion\n{' '.join(map(str, DIST))}\n"
KALIBR = {
    "camera_model": "pinhole",
    "intrinsics": [K[0], K[4], K[2], K[5]],
    "distortion_model": "equi",
    "distortion_coeffs": DIST,
    "resolution": list(SIZE),
}


def ros_file(model, dist=DIST):
    sizes = {"image_width": SIZE[0], "image_height": SIZE[1], "camera_matrix": {"data": K}}
    lens = {"distortion_model": model, "distortion_coefficients": {"data": dist}}
    return yaml.safe_dump(sizes | lens)


def loaded(folder, calibration, name=None, content=None):
    if name:
        (folder / name).write_text(content)
        calibration = calibration | {"camera_info": name}
    camera = {"calibration": calibration, "image_size": list(SIZE)}
    (folder / "site.yaml").write_text(yaml.safe_dump({"cameras": {"a": camera}}))
    return load_site(folder / "site.yaml")


def is_the_ceiling_camera(site):
    return site.views["a"].model.to_pixels(FLOOR) == pytest.approx(PIXELS, abs=1e-3)


def test_a_fisheye_projects_as_opencvs_and_leads_back():
    points = np.random.default_rng(0).uniform((-9, -9, 1.2), (9, 9, 1.2), (200, 3))
    view, pixels = view_of(CEILING), pixels_by_opencv(CEILING, points)
    assert view.model.to_pixels(points) == pytest.approx(pixels, abs=1e-6)
    assert view.model.to_floor(pixels, 1.2) == pytest.approx(points[:, :2], abs=1e-4)
    assert view.resized((480, 240)).model.to_pixels(points) == pytest.approx(pixels / (2, 4))


def test_a_fisheye_sees_behind_its_own_plane_but_not_in_the_pictures_corners():
    model, angle = view_of(WALL | {"dist": []}).model, np.radians(98)
    behind = np.array([[0, 2.5 / np.tan(np.radians(30) + angle)]])
    pixel = np.array([[476, 485 + 302 * angle]])
    assert model.to_pixels(behind) == pytest.approx(pixel)
    assert model.to_floor(pixel) == pytest.approx(behind)
    assert np.isnan(model.to_floor(np.array([[0.0, 960], [960, 960]]))).all()
    assert np.isnan(model.to_pixels(np.array([[0.0, -9, 0], [0, -np.sqrt(3), 3.5]]))).all()


@pytest.mark.parametrize(
    ("keys", "name", "content"),
    [
        (CEILING, None, None),
        (CEILING | {"distortion_model": "Fisheye", "dist": [*DIST, 0]}, None, None),
        (FISHEYE | {"points": POINTS}, None, None),
        (FISHEYE | {"points": POINTS[1:5]}, None, None),
        (POSE, "a.yaml", ros_file("equidistant")),
        ({"points": POINTS}, "a.yaml", ros_file("fisheye")),
        (POSE, "a.yaml", yaml.safe_dump({"cam0": KALIBR})),
        (POSE | {"distortion_model": "equidistant"}, "ost.txt", INI),
    ],
    ids=["keys", "alias", "points", "four points", "ros", "ros and points", "kalibr", "ini"],
)
def test_every_way_in_gives_the_same_fisheye_and_is_written_back(
    tmp_path, caplog, keys, name, content
):
    site = loaded(tmp_path, keys, name, content)
    assert is_the_ceiling_camera(site) and not caplog.text
    assert is_the_ceiling_camera(load_site(write_site(site, tmp_path / "out")))
    assert "fisheye at (1.0, 2.0), 3.0 m high" in summarise(site, {})
    assert not list(doubts(site))


def test_camera_info_gives_bare_points_their_fisheye(tmp_path):
    roi = SimpleNamespace(width=0, height=0)
    info = SimpleNamespace(width=960, height=960, roi=roi, k=K, d=DIST, distortion_model="equi")
    given = loaded(tmp_path, {"points": POINTS}).settings.cameras["a"]
    camera = calibrate_from_ros(given, info, TransformTree())
    assert isinstance(camera, Camera) and is_the_ceiling_camera(site_of({"a": camera}))


@pytest.mark.parametrize(
    ("keys", "doubted"),
    [
        ({"K": FISHEYE["K"], "dist": DIST}, True),
        ({}, True),
        ({"K": FISHEYE["K"], "dist": DIST, "distortion_model": "plumb_bob"}, False),
        ({"K": PINHOLE["K"], "dist": DIST}, False),
    ],
    ids=["wide", "ini", "named", "narrow"],
)
def test_four_coefficients_alone_are_a_pinholes(tmp_path, caplog, keys, doubted):
    site, near = loaded(tmp_path, POSE | keys, None if keys else "ost.txt", INI), FLOOR[[0, 5]]
    pinhole = POSE | {"K": keys.get("K", FISHEYE["K"]), "dist": DIST}
    assert site.views["a"].model.to_pixels(near) == pytest.approx(pixels_by_opencv(pinhole, near))
    assert ("add `distortion_model: equidistant`" in caplog.text) == doubted


@pytest.mark.parametrize(
    ("keys", "content", "cause"),
    [
        (CEILING | {"dist": [0.1, 0, 0, 0, 0.1]}, None, "equidistant lens has 4 coefficients"),
        (CEILING | {"distortion_model": "omni"}, None, "'omni' is not plumb_bob"),
        (FISHEYE, None, "has a lens but no pose"),
        (FISHEYE | {"points": [[0, 0, 5, 5], *POINTS]}, None, "shows nothing at the pixel 0, 0"),
        (POSE, {"cam0": KALIBR, "cam1": KALIBR}, "several cameras"),
        (POSE, {"cam0": KALIBR | {"camera_model": "omni"}}, "only pinhole-radtan"),
    ],
)
def test_a_fisheye_that_cannot_be_is_refused_with_the_cause(tmp_path, keys, content, cause):
    with pytest.raises(InputError, match=cause):
        loaded(tmp_path, keys, content and "a.yaml", yaml.safe_dump(content))


def test_check_doubts_a_polynomial_that_folds_within_the_picture(tmp_path):
    (doubt,) = doubts(loaded(tmp_path, CEILING | {"dist": [-1 / 3, 0, 0, 0]}))
    assert "holds only to 57 degrees" in doubt


@pytest.mark.parametrize("lens", [PINHOLE, BARREL, FISHEYE], ids=["pinhole", "barrel", "fisheye"])
def test_a_footprint_does_not_depend_on_the_roll(lens):
    views = (view_of(mounted(lens, (0, 0, 3), 0, 20, roll)) for roll in (0, 90, 180))
    areas = [cv2.contourArea(footprint(view).astype(np.float32)) for view in views]
    assert min(areas) > 0.9 * max(areas)


def test_a_ceiling_camera_is_drawn_looking_down_wherever_the_area_lies():
    site = site_of({"a": {"calibration": CEILING}}, area=[[0, 0], [9, 0], [9, 9], [0, 9]])
    assert lay_out(site)["a"].aim == pytest.approx([1, 2], abs=0.01)


def test_a_ceiling_fisheye_covers_a_disc_of_which_a_crop_leaves_a_part():
    turns = np.linspace(0, 2 * np.pi, 50)
    circle, view = np.column_stack([np.cos(turns), np.sin(turns)]), view_of(CEILING)
    assert inside(footprint(view), (1, 2) + 20 * circle).all()
    assert not inside(footprint(view), (1, 2) + 35 * circle).any()
    half = footprint(replace(view, crop=(0, 0, 960, 485)))
    assert inside(half, (1, 2) + 5 * circle).mean() == pytest.approx(0.5, abs=0.05)
