"""The keys under a camera's `calibration:`."""

from pathlib import Path
from typing import Any, Literal

import cv2
import numpy as np
from pydantic import ValidationInfo, field_validator, model_validator

from camweave.core.text import quoted
from camweave.site.settings.base import Settings, setting

Row3 = tuple[float, float, float]
Row4 = tuple[float, float, float, float]
DistortionModel = Literal["plumb_bob", "equidistant"]
LENS_KEYS = {"K", "dist", "distortion_model", "camera_info"}

# What ROS, its older calibrators, Kalibr and librealsense call them.
_DISTORTION_MODELS: dict[str, DistortionModel] = {
    "plumb_bob": "plumb_bob",
    "rational_polynomial": "plumb_bob",
    "radtan": "plumb_bob",
    "equidistant": "equidistant",
    "fisheye": "equidistant",
    "equi": "equidistant",
    "kannala_brandt4": "equidistant",
}
_MATRIX_COLUMNS = {"K": 3, "R": 3, "homography": 3, "projection": 4}
_FORMS = [
    {"projection"},
    {"homography"},
    {"points"},
    *(
        lens | model | pose
        for pose in ({"R", "t"}, {"points"})
        for lens in ({"K"}, {"K", "dist"}, {"camera_info"})
        for model in (set(), {"distortion_model"})
    ),
]


def distortion_model(name: str) -> DistortionModel:
    """Our name for a model. Raises ValueError if it is not supported."""
    if model := _DISTORTION_MODELS.get(name.strip().casefold()):
        return model
    raise ValueError(
        f"the distortion model {quoted(name)} is not plumb_bob, rational_polynomial or "
        "equidistant; use the rectified pictures"
    )


class Calibration(Settings):
    """One of four forms: `K`, `R` and `t`; `projection`; `homography`; `points`."""

    K: tuple[Row3, Row3, Row3] | None = setting(None, "Camera matrix.", "px")
    dist: tuple[float, ...] = setting((), "OpenCV's distortion coefficients.")
    distortion_model: DistortionModel | None = setting(
        None, "`equidistant` is a fisheye, whose `dist` is k1 to k4. Default: a pinhole."
    )
    R: tuple[Row3, Row3, Row3] | None = setting(
        None, "Rotation matrix or vector: x_cam = R x_map + t."
    )
    t: Row3 | None = setting(None, "Translation: x_cam = R x_map + t.", "m")
    projection: tuple[Row4, Row4, Row4] | None = setting(None, "From the map to pixels.")
    homography: tuple[Row3, Row3, Row3] | None = setting(None, "From pixels to the floor.")
    points: tuple[Row4, ...] | None = setting(
        None, "Four or more of `[u, v, x, y]`.", "px, m", min_length=4
    )
    camera_info: Path | None = setting(
        None, "A [file](calibration.md#lens-files) of ROS, OpenCV or Kalibr, for `K` and `dist`."
    )

    @field_validator(*_MATRIX_COLUMNS, mode="before")
    @classmethod
    def _in_rows(cls, value: Any, info: ValidationInfo) -> Any:
        """Also take a matrix as one flat list, as ROS prints it."""
        columns = _MATRIX_COLUMNS[str(info.field_name)]
        if isinstance(value, list) and len(value) == 3 * columns:
            return [value[row * columns : (row + 1) * columns] for row in range(3)]
        return value

    @field_validator("R", mode="before")
    @classmethod
    def _from_vector(cls, value: Any) -> Any:
        """Also take a rotation vector, as `cv2.solvePnP` returns it."""
        try:
            vector = np.array(value, float).ravel()
        except (ValueError, TypeError):
            return value
        if len(vector) == 4:
            raise ValueError("has 4 numbers; give a matrix or a rotation vector, not a quaternion")
        if len(vector) != 3 or not np.isfinite(vector).all():
            return value
        if np.abs(vector).max() > 2 * np.pi:
            raise ValueError("3 numbers are a rotation vector in radians, not angles in degrees")
        return cv2.Rodrigues(vector)[0].tolist()

    @field_validator("t", "dist", mode="before")
    @classmethod
    def _flat(cls, value: Any) -> Any:
        """Also take a vector as a matrix of one row or column, as OpenCV returns it."""
        if isinstance(value, list) and all(isinstance(row, list) for row in value):
            return [number for row in value for number in row]
        return value

    @field_validator("distortion_model", mode="before")
    @classmethod
    def _known_model(cls, value: Any) -> Any:
        return distortion_model(value) if isinstance(value, str) else value

    @model_validator(mode="after")
    def _one_form(self) -> "Calibration":
        if (given := {key for key, value in self if value}) not in _FORMS:
            if given <= LENS_KEYS and given & {"K", "camera_info"}:
                raise ValueError("has a lens but no pose (R and t); `camweave calibrate` finds one")
            raise ValueError(
                f"has {', '.join(sorted(given)) or 'no keys'}; give one of: K, R and t; "
                "projection; homography; points. K and dist, or camera_info, go with R or points"
            )
        if self.distortion_model == "equidistant" and any(self.dist[4:]):
            raise ValueError("dist: an equidistant lens has 4 coefficients; are these a pinhole's?")
        if any(self.dist[8:]):
            raise ValueError("dist: only OpenCV's first 8 coefficients are supported")
        return self
