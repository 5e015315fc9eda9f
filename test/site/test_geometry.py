import cv2
import numpy as np
import pytest

from camweave.site.floor import inside
from making import looking, site_of

CALIBRATION = looking([0, 0, 3], [0, 5]) | {"dist": [-0.2, 0.05, 0.001, -0.002, -0.02]}
POINTS = np.array([[0.0, 5, 0], [1, 4, 0], [-2, 7, 0], [1.5, 6, 1.7]])


@pytest.fixture
def view():
    return site_of({"a": {"calibration": CALIBRATION, "image_size": [640, 480]}}).views["a"]


def test_projection_equals_opencvs(view):
    matrix, distortion, rotation, shift = (
        np.array(CALIBRATION[k]) for k in ("K", "dist", "R", "t")
    )
    expected = cv2.projectPoints(POINTS, cv2.Rodrigues(rotation)[0], shift, matrix, distortion)[0]
    np.testing.assert_allclose(view.model.to_pixels(POINTS), expected[:, 0], atol=1e-6)


def test_pixels_lead_back_to_the_floor_and_to_the_head(view):
    pixels = view.model.to_pixels(POINTS)
    np.testing.assert_allclose(view.model.to_floor(pixels[:3]), POINTS[:3, :2], atol=1e-3)
    np.testing.assert_allclose(view.model.to_floor(pixels[3:], 1.7), POINTS[3:, :2], atol=1e-3)


def test_what_cannot_be_seen_is_nan(view):
    behind, far_aside = [0.0, -9], [12.0, 3]
    assert np.isnan(view.model.to_pixels(np.array([behind, far_aside]))).all()
    level = site_of({"a": {"calibration": looking([0, 0, 2], [0, 30])}}).views["a"]
    assert np.isnan(level.model.to_floor(np.array([[320.0, 10]]))).all()


def test_a_resized_view_sees_the_same_floor(view):
    np.testing.assert_allclose(
        view.resized((320, 240)).model.to_pixels(POINTS), view.model.to_pixels(POINTS) / 2
    )


def test_inside_agrees_with_opencv_on_a_concave_polygon():
    polygon = np.array([[0, 0], [4, 0], [4, 4], [2, 1], [0, 4]], np.float32)
    points = np.random.default_rng(0).uniform(-1, 5, (300, 2))
    expected = [cv2.pointPolygonTest(polygon, tuple(point), False) > 0 for point in points]
    assert inside(polygon, points).tolist() == expected


def test_places_follow_overlap_unless_they_are_named():
    cameras = {
        "a": {"calibration": looking([0, 0, 4], [0, 3])},
        "far": {"calibration": looking([50, 0, 4], [50, 3])},
        "b": {"calibration": looking([0, 6, 4], [0, 3])},
        "plain": {},
    }
    assert site_of(cameras).places == {"a": ("a", "b"), "far": ("far",), "plain": ("plain",)}
    cameras["b"]["place"] = "next door"
    assert site_of(cameras).place_of["b"] == "next door"
    assert site_of(cameras).places["a"] == ("a",)
