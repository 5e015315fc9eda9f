"""A few pixels of each box."""

import numpy as np

from camweave.core.records import Floats, Image, Size


def grid_pixels(image: Image, boxes: Floats, cells: Size) -> Image:
    """(n, down, across, 3) the pixel in the middle of each cell; edges repeat outwards."""
    across, down = ((np.arange(count) + 0.5) / count for count in cells)
    columns = np.clip(boxes[:, :1] + boxes[:, 2:3] * across, 0, image.shape[1] - 1).astype(int)
    rows = np.clip(boxes[:, 1:2] + boxes[:, 3:] * down, 0, image.shape[0] - 1).astype(int)
    pixels: Image = image[rows[:, :, None], columns[:, None, :]]
    return pixels
