"""The connected regions of a mask, and how it spreads over the picture."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Image, Ints, Size

_TILES = 12  # across and down
_STEPS = np.arange(_TILES + 1)


class Blobs(NamedTuple):
    boxes: Floats  # (n, 4)
    areas: Floats  # (n,) in pixels, holes included
    outlines: Sequence[Ints]

    def take(self, wanted: Bools) -> "Blobs":
        outlines = [self.outlines[n] for n in np.flatnonzero(wanted).tolist()]
        return Blobs(self.boxes[wanted], self.areas[wanted], outlines)


def find_blobs(mask: Image, min_area: float) -> Blobs:
    # Outlines cost a fraction of labelling every pixel.
    found = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    outlines = [np.asarray(line, np.int32) for line in found if cv2.contourArea(line) >= min_area]
    boxes = np.array([cv2.boundingRect(line) for line in outlines], float).reshape(-1, 4)
    return Blobs(boxes, np.array([cv2.contourArea(line) for line in outlines]), outlines)


def tile_share(marks: Image, least: float = 0.02) -> float:
    """The share of the picture's tiles in which more than `least` of the pixels are not zero."""
    sums = cv2.integral(cv2.threshold(marks, 0, 1, cv2.THRESH_BINARY)[1])
    sums = sums[_STEPS * len(marks) // _TILES][:, _STEPS * marks.shape[1] // _TILES]
    counts = sums[1:, 1:] - sums[1:, :-1] - sums[:-1, 1:] + sums[:-1, :-1]
    return np.count_nonzero(counts > least * marks.size / _TILES**2) / _TILES**2


def slices(boxes: Floats) -> list[tuple[slice, slice]]:
    """The rows and columns of each box."""
    return [
        np.s_[max(int(y), 0) : max(int(y + h + 1), 0), max(int(x), 0) : max(int(x + w + 1), 0)]
        for x, y, w, h in boxes.tolist()
    ]


def touch_edge(boxes: Floats, size: Size) -> Bools:
    """Which boxes come within a pixel of the edge of a picture."""
    gaps = np.minimum(boxes[:, :2], size - boxes[:, :2] - boxes[:, 2:])
    return np.asarray(gaps.min(1) <= 1)


def inside_any(boxes: Floats, shape: tuple[int, ...]) -> Bools:
    """The mask of the pixels that lie in a box."""
    mask = np.zeros(shape, bool)
    for window in slices(boxes):
        mask[window] = True
    return mask
