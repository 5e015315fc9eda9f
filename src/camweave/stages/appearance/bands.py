"""Mensink's appearance feature (his figure 5.2): the mean colours of three bands of the body."""

import cv2
import numpy as np

from camweave.core.records import Floats, Image
from camweave.stages.appearance.grid import grid_pixels
from camweave.stages.appearance.parameters import DEFAULTS, AppearanceParameters

_GRID = 6, 12  # samples across and down
_CONSTANT = 3.0  # as long as the nine values of an average-coloured person


def band_colours(image: Image, boxes: Floats, p: AppearanceParameters = DEFAULTS) -> Floats:
    """(n, 10): the mean red, green and blue of three equal bands, top first, and a constant.

    In channel-normalised space each channel is divided by its mean over the picture, which
    cancels the strength and the colour of the light. Scaling the feature to unit length would
    take brightness away; beside the constant it is kept.
    """
    step = max(image.shape[0] // 48, 1)
    light = np.maximum(cv2.mean(np.ascontiguousarray(image[::step, ::step]))[:3], 1.0)
    inner = np.tile(boxes[:, 2:], 2) * p.bands_region
    inner[:, :2] += boxes[:, :2]
    pixels = grid_pixels(image, inner, _GRID)
    means = pixels.reshape(len(boxes), 3, _GRID[0] * _GRID[1] // 3, 3).mean(2) / light
    return np.column_stack([means[..., ::-1].reshape(-1, 9), np.full(len(boxes), _CONSTANT)])
