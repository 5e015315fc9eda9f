"""A camera's intrinsics, and reading them from a CameraInfo message."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from camweave.core import limits
from camweave.core.records import Floats, Size
from camweave.site.lens import Fisheye, Lens
from camweave.site.settings.calibration import DistortionModel, distortion_model


@dataclass(frozen=True, eq=False)
class Intrinsics:
    size: Size
    matrix: Floats  # (3, 3)
    distortion: tuple[float, ...]
    model: DistortionModel | None = None  # None where the source names none
    sized: bool = True  # whether the source gave the size, or only the principal point hints at it

    def keys(self, size: Size) -> dict[str, Any]:
        """The site file's keys for the lens, for pictures of `size`."""
        keys = {"K": self.lens(size).matrix.tolist(), "dist": self.distortion}
        return keys | ({"distortion_model": self.model} if self.model else {})

    def lens(self, size: Size) -> Lens:
        scale = np.array([[size[0] / self.size[0]], [size[1] / self.size[1]], [1]])
        kind = Fisheye if self.model == "equidistant" else Lens
        return kind(scale * self.matrix, np.array(self.distortion))


def from_camera_info(message: Any, rectified: bool = False) -> Intrinsics:
    """Read a CameraInfo from rclpy or rosbags. Raise ValueError if it is of no use."""
    size = message.width, message.height
    if (message.roi.width or size[0], message.roi.height or size[1]) != size:
        raise ValueError("a region of interest is not supported")
    if rectified:
        return intrinsics_of(size, np.reshape(message.p, (3, 4))[:, :3].ravel())
    return intrinsics_of(size, message.k, message.d, message.distortion_model)


def is_rectified(topic: str | None) -> bool:
    """Whether a topic's name says that its pictures have had their distortion removed."""
    return bool(re.search(r"(^|[/_])rect(ified)?($|[/_])", topic or ""))


def intrinsics_of(
    size: Size | None, values: Any, distortion: Sequence[Any] = (), model: str = ""
) -> Intrinsics:
    matrix = np.array(values, float).ravel()
    coefficients = tuple(float(value) for value in distortion)
    if len(matrix) != 9:
        raise ValueError(f"the camera matrix has {len(matrix)} numbers, not 9")
    if not (np.isfinite([*matrix, *coefficients]).all() and min(matrix[[0, 4]]) > 0):
        raise ValueError("the camera has not been calibrated: it has no focal length")
    named = distortion_model(model) if model else None
    if size is None:
        likely = max(round(2 * matrix[2]), 1), max(round(2 * matrix[5]), 1)
        return Intrinsics(likely, matrix.reshape(3, 3), coefficients, named, sized=False)
    limits.check_picture_size(size)
    return Intrinsics(size, matrix.reshape(3, 3), coefficients, named)
