"""Calibrations that describe some camera, but whose numbers suggest a mixed-up convention."""

import numpy as np

from camweave.core.records import Floats
from camweave.site.calibration import HIGHEST_CAMERA_METRES, implied_height
from camweave.site.camera_model import View
from camweave.site.settings.calibration import Calibration

_LOWEST_CAMERA_METRES = 0.1
_UPRIGHT_DEGREES, _ROLLED_DEGREES = 10.0, 15.0
# The sine of the angle from straight down, below which a picture has no upright.
_LEAST_SLANT = 0.15


def mix_up(calibration: Calibration, view: View) -> str | None:
    """The likely mistake, if there is one."""
    if calibration.R and calibration.t:
        rotation, height = np.array(calibration.R), calibration.t[2]
        as_given, inverted = _roll(rotation[:, 2]), _roll(rotation[2])
        aloft = _LOWEST_CAMERA_METRES < height < HIGHEST_CAMERA_METRES
        if as_given > _ROLLED_DEGREES and inverted < _UPRIGHT_DEGREES and aloft:
            return (
                f"by R and t it is rolled by {as_given:.0f} degrees, but by their inverse it is "
                f"upright and {height:.1f} m high. If they are the camera's pose in the map, "
                "give R' and -R' t, with R' the transpose of R: x_cam = R x_map + t"
            )
    height = implied_height(view.model, view.size) if view.model else 1.0
    if height > HIGHEST_CAMERA_METRES or height < _LOWEST_CAMERA_METRES:
        return (
            f"by its calibration it is about {height:.3g} m above the floor; the floor must be in "
            "metres, not in centimetres or the pixels of a plan"
        )
    return None


def _roll(up: Floats) -> float:
    """Degrees from upright, given the map's z in the camera's frame; NaN if that is no guide."""
    if np.hypot(up[0], up[1]) < _LEAST_SLANT:
        return np.nan
    return float(abs(np.degrees(np.arctan2(up[0], -up[1]))))
