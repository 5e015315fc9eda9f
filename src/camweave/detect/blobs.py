"""The connected regions of a mask."""

from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from camweave.records import Bools, Floats, Image, Ints


class Blobs(NamedTuple):
    boxes: Floats  # (n, 4)
    areas: Floats  # (n,) in pixels, holes included
    outlines: Sequence[Ints]

    def pixels(self, blob: int, mask: Image) -> Bools:
        """Which of the mask's set pixels belong to one blob."""
        filled = np.zeros_like(mask)
        cv2.drawContours(filled, self.outlines, blob, (1,), cv2.FILLED)
        inside: Bools = (filled > 0) & (mask > 0)
        return inside


def find_blobs(mask: Image, least_area: float) -> Blobs:
    # Outlines cost a fraction of labelling every pixel.
    found = cv2.findContours(mask, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]
    outlines = [np.asarray(line, np.int32) for line in found if cv2.contourArea(line) >= least_area]
    boxes = np.array([cv2.boundingRect(line) for line in outlines], float).reshape(-1, 4)
    return Blobs(boxes, np.array([cv2.contourArea(line) for line in outlines]), outlines)
