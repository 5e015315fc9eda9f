"""What the common camera drivers really publish."""

import numpy as np
import pytest

from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.site.settings.camera import Camera
from camweave.site.transforms import TransformTree, calibrate_from_ros
from making import SIZE, looking, site_of
from recordings import camera_info, compressed, grey, raw, transform, write_bag

EYE = [1.0, 2.0, 3.0]
PIXELS = np.array([[120.0, 200], [480, 240], [560, 430], [90, 390], [330, 300], [250, 440]])
WIDE = {"K": [[440, 0, 310], [0, 440, 240], [0, 0, 1]], "dist": [-0.35, 0.1, 0, 0, 0]}


def model_of(calibration):
    return site_of({"a": {"calibration": calibration, "image_size": SIZE}}).views["a"].model


def posed(frame, axes):
    """The model of a camera whose CameraInfo names a frame with these axes in the map."""
    tree = TransformTree()
    tree.add(transform("map", frame, np.transpose(axes), EYE))
    info = camera_info(looking(EYE, [0, 0])["K"], SIZE, frame)
    return model_of(calibrate_from_ros(Camera(), info, tree).calibration)


@pytest.mark.parametrize("count", [4, 6])
@pytest.mark.parametrize("is_its_own", [True, False])
def test_bare_points_take_a_published_lens_only_if_it_is_the_cameras_own(
    is_its_own, count, tmp_path, caplog
):
    truth = model_of(looking(EYE, [4, 5], focal=650) | (WIDE if is_its_own else {}))
    clicks = PIXELS + np.random.default_rng(0).normal(0, 1, PIXELS.shape)
    points = np.c_[clicks, truth.to_floor(PIXELS)][:count].tolist()
    info = camera_info(WIDE["K"], SIZE, "camera", WIDE["dist"])
    messages = [("/a/image_raw", 1, raw(grey(0, SIZE))), ("/a/camera_info", 1, info)]
    site = site_of({"a": {"calibration": {"points": points}}})
    model = open_frames(site, write_bag(tmp_path / "bag", messages)).site.views["a"].model
    elsewhere = np.array([[40.0, 460], [600, 260], [320, 180]])
    assert model.to_floor(elsewhere) == pytest.approx(truth.to_floor(elsewhere), abs=0.15)
    assert model.knows_height == is_its_own
    assert ("stock calibration" in caplog.text) != is_its_own


@pytest.mark.parametrize("target", [[15, 2], [4, 5], [1.01, 2]], ids=["level", "tilted", "down"])
@pytest.mark.parametrize("is_body", [True, False])
def test_a_body_frame_is_told_from_an_optical_one(target, is_body, caplog):
    right, down, forward = np.array(looking(EYE, target)["R"])
    model = posed("camera", [forward, -right, -down] if is_body else [right, down, forward])
    assert model.to_floor(PIXELS) == pytest.approx(model_of(looking(EYE, target)).to_floor(PIXELS))
    assert ("camera's body" in caplog.text) == is_body


def test_a_pose_from_which_no_pixel_meets_the_floor_is_refused():
    with pytest.raises(ValueError, match="no pixel meets the floor"):
        posed("camera_optical", np.eye(3))


@pytest.mark.parametrize(
    ("published", "cameras"),
    [
        ("/usb/image_raw /usb/image_compressed", {"usb": "/usb/image_raw"}),
        ("/a/image_compressed /b/image_raw", {"a": "/a/image_compressed", "b": "/b/image_raw"}),
        (
            "/rs/color/image_raw /rs/infra1/image_rect_raw /rs/infra2/image_rect_raw",
            {"rs_color": "/rs/color/image_raw"},
        ),
        (
            "/a/infra1/image_rect_raw /a/infra2/image_rect_raw /b/color/image_raw",
            {"a_infra1": "/a/infra1/image_rect_raw", "b_color": "/b/color/image_raw"},
        ),
    ],
)
def test_one_device_in_a_bag_is_one_camera(published, cameras, tmp_path):
    messages = [(topic, 1, compressed(grey(0))) for topic in published.split()]
    site = load_site(write_bag(tmp_path / "bag", messages))
    assert {name: camera.topic for name, camera in site.settings.cameras.items()} == cameras


@pytest.mark.parametrize(
    ("original", "warnings"), [("yuv422_yuy2", 1), ("bayer_rggb8", 1), ("mono8", 0)]
)
def test_colours_lost_in_compression_are_warned_of(original, warnings, tmp_path, caplog):
    picture = compressed(grey(9)[..., 0], f"{original}; jpeg compressed mono8")
    open_frames(load_site(write_bag(tmp_path / "bag", [("/a/image_raw/compressed", 1, picture)])))
    assert caplog.text.count("is grey") == warnings
