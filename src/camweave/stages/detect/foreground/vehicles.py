"""Telling a vehicle from a group of people: it moves all of a piece."""

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Image
from camweave.estimation.boxes import areas, intersections
from camweave.stages.detect.foreground.blobs import Blobs, slices
from camweave.stages.detect.foreground.steady import warp

_LEAST_PEOPLE = 2.5  # a blob's area, in people's boxes
_MOSTLY = 0.6
_RIGID = 0.25  # the share of the difference between two pictures that a shift may leave
_LEAST_DIFFERENCE = 3.0  # grey levels; with less, it is standing still


class Vehicles:
    def __init__(self) -> None:
        self._previous: Image | None = None
        self._boxes: Floats = np.empty((0, 4))

    def among(self, blobs: Blobs, person_areas: Floats, image: Image, mask: Image) -> Bools:
        """Which blobs are vehicles or lie within one. One that stops stays a vehicle."""
        previous, self._previous = image if self._previous is None else self._previous, image
        large = blobs.boxes[blobs.areas > _LEAST_PEOPLE * person_areas]
        rigid = _within(large, self._boxes)
        for n, window in enumerate(slices(large)):
            before, after = _differences(previous[window], image[window], mask[window])
            if before > _LEAST_DIFFERENCE:
                rigid[n] = after < _RIGID * before
        self._boxes = large[rigid]
        return _within(blobs.boxes, self._boxes)


def _differences(previous: Image, image: Image, mask: Image) -> tuple[float, float]:
    """The mean difference within the mask, before and after the best shift."""
    earlier, later = (cv2.cvtColor(x, cv2.COLOR_BGR2GRAY) for x in (previous, image))
    corners = cv2.goodFeaturesToTrack(later, 20, 0.05, 5, mask=mask)
    before = float(cv2.mean(cv2.absdiff(earlier, later), mask)[0])
    if corners is None:
        return before, before
    found = cv2.calcOpticalFlowPyrLK(later, earlier, corners, corners.copy(), winSize=(11, 11))[0]
    step = np.median((corners - found).reshape(-1, 2), axis=0)
    moved = warp(earlier, np.column_stack([np.eye(2), step]), later)
    return before, float(cv2.mean(cv2.absdiff(moved, later), mask)[0])


def _within(boxes: Floats, others: Floats) -> Bools:
    """Which of the boxes lie mostly in one of the others."""
    if not len(boxes) or not len(others):
        return np.zeros(len(boxes), bool)
    inside: Bools = intersections(boxes, others).max(1) > _MOSTLY * areas(boxes)
    return inside
