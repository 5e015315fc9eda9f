"""Calibration from what a ROS system says of itself: CameraInfo and static transforms."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from camweave.core.records import Floats
from camweave.site.calibration import check_calibration
from camweave.site.intrinsics import from_camera_info, is_rectified
from camweave.site.settings.calibration import Calibration
from camweave.site.settings.camera import Camera

_FLOOR_FRAMES = ("map", "world")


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
    `world`. One with bare `points` gets K and dist. What the site file gives always wins.
    """
    given = camera.calibration
    if given is None:
        poses = (tree.lookup(info.header.frame_id, floor) for floor in _FLOOR_FRAMES)
        pose = next((pose for pose in poses if pose is not None), None)
        if pose is None or info.header.frame_id.lstrip("/") in _FLOOR_FRAMES:
            return camera
        keys = {"R": pose[:3, :3].tolist(), "t": pose[:3, 3].tolist()}
    elif given.points and not given.K:
        keys = {"points": given.points}
    else:
        return camera
    intrinsics = from_camera_info(info, is_rectified(camera.topic))
    size = camera.image_size or intrinsics.size
    calibration = Calibration.model_validate(keys | intrinsics.keys(size))
    check_calibration(calibration, size)
    return camera.model_copy(update={"calibration": calibration, "image_size": size})
