"""Calibration from what a ROS system says of itself: CameraInfo and static transforms."""

import logging
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from camweave.core.records import Floats, Size
from camweave.site.calibration import camera_model, check_calibration, fit_error
from camweave.site.intrinsics import from_camera_info, is_rectified
from camweave.site.settings.calibration import Calibration
from camweave.site.settings.camera import Camera

_log = logging.getLogger(__name__)

_FLOOR_FRAMES = ("map", "world")
_OPTICAL_FROM_BODY = np.array([[0.0, -1, 0], [0, 0, -1], [1, 0, 0]])  # REP-103
# The sines of how far a body frame may be rolled, and tipped past straight down.
_MOST_ROLL, _MOST_TIP = 0.35, 0.1
# A lens may miss the points by this share of the picture's width, as clicks do; or by this
# multiple of what a homography misses them by.
_CLICK_ERROR, _WORSE_FIT = 0.006, 1.25


class TransformTree:
    """The transforms heard so far. A later one for the same child replaces the earlier."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Floats]] = {}

    def add(self, message: Any) -> None:
        """Take a tf2_msgs TFMessage, from rclpy or from rosbags."""
        for stamped in message.transforms:
            turn, shift = stamped.transform.rotation, stamped.transform.translation
            values = np.array([turn.x, turn.y, turn.z, turn.w, shift.x, shift.y, shift.z])
            if np.isfinite(values).all() and np.linalg.norm(values[:4]) > 0:
                pose = np.eye(4)
                pose[:3, :3], pose[:3, 3] = Rotation.from_quat(values[:4]).as_matrix(), values[4:]
                parent = stamped.header.frame_id.lstrip("/")
                self._parents[stamped.child_frame_id.lstrip("/")] = parent, pose

    def lookup(self, target: str, source: str) -> "Floats | None":
        """The (4, 4) matrix that takes points in `source` to `target`, if the two are joined."""
        (root, from_target), (other_root, from_source) = map(self._to_root, (target, source))
        return np.linalg.solve(from_target, from_source) if root == other_root else None

    def _to_root(self, frame: str) -> tuple[str, Floats]:
        frame, seen = frame.lstrip("/"), set()
        pose: Floats = np.eye(4)
        while frame in self._parents and frame not in seen:
            seen.add(frame)
            frame, step = self._parents[frame]
            pose = step @ pose
        return frame, pose


def calibrate_from_ros(camera: Camera, info: Any, tree: TransformTree) -> Camera:
    """The camera with what its CameraInfo and the tree add; raise ValueError if that is unusable.

    One without calibration gets K, dist, R and t if its optical frame is joined to `map` or
    `world`. One with bare `points` gets K and dist if they fit them. What the site file gives
    always wins.
    """
    given = camera.calibration
    if given is None:
        poses = (tree.lookup(info.header.frame_id, floor) for floor in _FLOOR_FRAMES)
        pose = next((pose for pose in poses if pose is not None), None)
        if pose is None or info.header.frame_id.lstrip("/") in _FLOOR_FRAMES:
            return camera
        pose = _optical(info.header.frame_id, pose)
        keys = {"R": pose[:3, :3].tolist(), "t": pose[:3, 3].tolist()}
    elif given.points and not given.K:
        keys = {"points": given.points}
    else:
        return camera
    intrinsics = from_camera_info(info, is_rectified(camera.topic))
    size = camera.image_size or intrinsics.size
    calibration = Calibration.model_validate(keys | intrinsics.keys(size))
    if calibration.points:
        _check_lens(calibration, size)
    check_calibration(calibration, size)
    if not _sees_floor(calibration, size):
        raise ValueError(
            f"no pixel meets the floor; the frame {info.header.frame_id!r} must be an optical one, "
            "with z forward and y down"
        )
    return camera.model_copy(update={"calibration": calibration, "image_size": size})


def _optical(frame: str, pose: Floats) -> Floats:
    """The (3, 4) pose of the optical frame, given that of a frame that may be the camera's body.

    A body frame's y is level, and its z points up. No upright camera's optical frame is so.
    """
    _, y_up, z_up = pose[:3, 2]
    if "optical" in frame or abs(y_up) > _MOST_ROLL or z_up < -_MOST_TIP:
        return pose[:3]
    _log.warning(
        "the frame %r of a CameraInfo is not an optical one, with z forward and y down; "
        "it is taken for the camera's body, with x forward and z up",
        frame,
    )
    return _OPTICAL_FROM_BODY @ pose[:3]


def _check_lens(calibration: Calibration, size: Size) -> None:
    """A driver that was never calibrated may publish some other camera's lens, as usb_cam does."""
    points = np.array(calibration.points)

    def noise(fitted: Calibration, unknowns: int) -> float:
        """The pixels along each axis that would explain the misses."""
        share = len(points) / max(2 * len(points) - unknowns, 1)
        return float(fit_error(camera_model(fitted, size), points) * np.sqrt(share))

    with_lens, without = noise(calibration, 6), noise(Calibration(points=calibration.points), 8)
    if not with_lens <= max(_CLICK_ERROR * size[0], _WORSE_FIT * without):
        raise ValueError(
            f"its lens misses the `points` by {with_lens:.0f} px, so they are used alone; "
            "is it the driver's stock calibration?"
        )


def _sees_floor(calibration: Calibration, size: Size) -> bool:
    pixels = np.stack(np.meshgrid(*(np.linspace(0, side, 9) for side in size)), -1).reshape(-1, 2)
    return bool(np.isfinite(camera_model(calibration, size).to_floor(pixels)).any())
