"""Cameras with any lens, turned any way, and boxes of people in them by OpenCV's projection."""

import cv2
import numpy as np

from making import site_of

SIZE = 960, 960
PINHOLE = {"K": [[520, 0, 480], [0, 520, 480], [0, 0, 1]]}
BARREL = {"K": [[620, 0, 470], [0, 615, 490], [0, 0, 1]], "dist": [-0.25, 0.06, 0.001, -0.002, 0]}
FISHEYE = {
    "K": [[300, 0, 476], [0, 302, 485], [0, 0, 1]],
    "dist": [-0.03, 0.004, -0.001, 0.0001],
    "distortion_model": "equidistant",
}

# A body as rings of points: the radius of each, and its level as a share of the height.
_RINGS = [(0.15, 0.0), (0.27, 0.3), (0.27, 0.55), (0.27, 0.78), (0.09, 1.0)]
_TURNS = np.arange(24) * np.pi / 12
_BODY = np.array([(r * np.cos(a), r * np.sin(a), z) for r, z in _RINGS for a in _TURNS])


def mounted(lens, eye, heading=0.0, tilt=90.0, roll=0.0):
    """A calibration. At heading 0 the camera looks along y, at tilt 90 straight down."""
    turns = np.radians([[0, 0, roll], [90 + tilt, 0, 0], [0, 0, -heading]])
    rotation = np.linalg.multi_dot([cv2.Rodrigues(turn)[0] for turn in turns])
    return lens | {"R": rotation.tolist(), "t": (-rotation @ eye).tolist()}


def view_of(calibration, name="a", **keys):
    return site_of({name: {"calibration": calibration, "image_size": SIZE, **keys}}).views[name]


def pixels_by_opencv(calibration, points):
    """Of (n, 3) points; NaN from 90 degrees off the axis, where OpenCV's models end."""
    seen = points @ np.transpose(calibration["R"]) + calibration["t"]
    fisheye = calibration.get("distortion_model") == "equidistant"
    lens = np.array(calibration["K"], float), np.array(calibration.get("dist", [0.0] * 4), float)
    project = cv2.fisheye.projectPoints if fisheye else cv2.projectPoints
    pixels = project(seen[:, None], np.zeros(3), np.zeros(3), *lens)[0][:, 0]
    return np.where(seen[:, 2:] > 0, pixels, np.nan)


def boxes_by_opencv(calibration, places, height=1.75):
    """The left, top, width and height of people at (n, 2) places."""
    points = _BODY * (1, 1, height) + np.insert(places, 2, 0, axis=1)[:, None]
    pixels = pixels_by_opencv(calibration, points.reshape(-1, 3)).reshape(len(places), -1, 2)
    return np.hstack([pixels.min(1), np.ptp(pixels, axis=1)])


def whole(boxes):
    """Which boxes are clear of the picture's border."""
    return ((boxes[:, :2] > 12) & (boxes[:, :2] + boxes[:, 2:] < np.subtract(SIZE, 12))).all(1)


def as_homography(calibration):
    pose = np.column_stack([np.array(calibration["R"])[:, :2], calibration["t"]])
    return {"homography": np.linalg.inv(calibration["K"] @ pose).tolist()}
