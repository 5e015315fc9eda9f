"""A guess at which way is up, for a camera of which only a homography is known."""

from dataclasses import replace

import numpy as np

from camweave.core.records import Floats, Size
from camweave.site.camera_model import CameraModel

# In the picture's longer sides: the focal length assumed, and the bounds on one that is measured.
_USUAL_FOCAL, _FOCAL_BOUNDS = 0.7, (0.4, 2.5)
# The sine of the angle from straight down at which the measured and the usual one count alike.
_TELLING_TILT = 0.35


def with_vertical(model: CameraModel, size: Size) -> CameraModel:
    """The model, or for a homography the camera with square pixels and a centred axis that has it.

    The floor is mapped exactly as before. Heights are only as good as the focal length, which a
    view straight down does not show.
    """
    if model.knows_height:
        return model
    side = max(size)
    to_pixels = np.array([[side, 0, size[0] / 2], [0, side, size[1] / 2], [0, 0, 1]])
    steps = np.linalg.solve(to_pixels, model.projection[:, :2])
    # The floor's direction that keeps its depth, whose scale needs no focal length; and the other.
    away = np.arctan2(steps[2, 1], steps[2, 0])
    aside, ahead = np.array([[np.sin(away), -np.cos(away)], [np.cos(away), np.sin(away)]]) @ steps.T
    focal = _focal(aside / np.linalg.norm(aside), ahead / np.linalg.norm(aside))
    lens = np.array([focal, focal, 1])
    up = np.cross(aside / lens, ahead / lens)
    up *= np.linalg.norm(aside / lens) / np.linalg.norm(up)
    projection = np.array(model.projection, float)
    projection[:, 2] = to_pixels @ (lens * up)
    if np.linalg.solve(projection[:, :3], projection[:, 3])[2] > 0:  # the camera is above the floor
        projection[:, 2] *= -1
    return replace(model, projection=projection)


def _focal(aside: Floats, ahead: Floats) -> float:
    """At the true focal length, a metre ahead is as long as a metre aside."""
    shortfall, deepening = aside @ aside - ahead[:2] @ ahead[:2], ahead[2] ** 2
    doubt = (_TELLING_TILT / _USUAL_FOCAL) ** 4
    squared = (shortfall * deepening + doubt * _USUAL_FOCAL**2) / (deepening**2 + doubt)
    return float(np.sqrt(np.clip(squared, *np.square(_FOCAL_BOUNDS))))
