"""Pictures for people to look at."""

import array
import math
from collections.abc import Sequence

import cv2
import numpy as np
from sensor_msgs.msg import Image as ImageMessage
from std_msgs.msg import Header

from camweave.core.records import Image

_TILE_WIDTH, _TILE_HEIGHT = 480, 360


def image_message(image: Image, header: Header) -> ImageMessage:
    height, width = image.shape[:2]
    data = array.array("B", image.tobytes())
    return ImageMessage(
        header=header, height=height, width=width, encoding="bgr8", step=3 * width, data=data
    )


def shrunk(image: Image) -> Image:
    """At most the size of one tile of the mosaic."""
    scale = min(_TILE_WIDTH / image.shape[1], _TILE_HEIGHT / image.shape[0], 1.0)
    size = max(int(image.shape[1] * scale), 1), max(int(image.shape[0] * scale), 1)
    return cv2.resize(image, size, interpolation=cv2.INTER_AREA)


def mosaic(tiles: Sequence[Image]) -> Image:
    """The pictures in a grid that is no wider than it is high, to suit a side panel."""
    across = math.isqrt(len(tiles))
    height, width = (max(tile.shape[axis] for tile in tiles) for axis in (0, 1))
    sheet = np.zeros((math.ceil(len(tiles) / across) * height, across * width, 3), np.uint8)
    for number, tile in enumerate(tiles):
        row, column = divmod(number, across)
        sheet[row * height :, column * width :][: tile.shape[0], : tile.shape[1]] = tile
    return sheet
