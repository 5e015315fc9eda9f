"""What a calibration method finds out about one camera."""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Floats, Size

USUAL_FOCAL = 0.9
"""The focal length assumed until one is measured, in picture widths: a view of 58 degrees."""


@dataclass(frozen=True, eq=False)
class Solution:
    """Pixels are those of a picture of `size`. There is a `pose`, or there are `points`."""

    size: Size
    error: str  # how good it is, in words
    focal: float | None = None  # in pixels, where it had to be estimated
    pose: "Floats | None" = None  # (3, 4) R and t
    points: "Floats | None" = None  # (n, 4) pixels and floor points
    clock_shift: float = 0.0  # to add to the camera's times


def centred_matrix(focal: float, size: Size) -> Floats:
    """The camera matrix for square pixels and an axis through the middle of the picture."""
    return np.array([[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])
