"""Telling a vehicle from a group of people: it moves all of a piece."""

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Image
from camweave.estimation.boxes import areas, intersections
from camweave.stages.detect.masks import Blobs, slices
from camweave.stages.detect.parameters import VehicleParameters
from camweave.stages.detect.registration import FLOW_WINDOW, warp


class VehicleFilter:
    def __init__(self, params: VehicleParameters) -> None:
        self._params = params
        self._previous: Image | None = None
        self._boxes: Floats = np.empty((0, 4))

    def among(self, blobs: Blobs, person_areas: Floats, image: Image, mask: Image) -> Bools:
        """Which blobs are vehicles or lie within one. One that stops stays a vehicle."""
        previous, self._previous = image if self._previous is None else self._previous, image
        large = blobs.boxes[blobs.areas > self._params.min_people * person_areas]
        rigid = self._in_vehicle(large)
        for n, window in enumerate(slices(large)):
            before, after = _differences(previous[window], image[window], mask[window])
            if before > self._params.min_change:
                rigid[n] = after < self._params.rigid_share * before
        self._boxes = large[rigid]
        return self._in_vehicle(blobs.boxes)

    def _in_vehicle(self, boxes: Floats) -> Bools:
        shared = intersections(boxes, self._boxes).max(1, initial=0)
        inside: Bools = shared > self._params.inside_share * areas(boxes)
        return inside


def _differences(previous: Image, image: Image, mask: Image) -> tuple[float, float]:
    """The mean difference within the mask, before and after the best shift."""
    earlier, later = (cv2.cvtColor(x, cv2.COLOR_BGR2GRAY) for x in (previous, image))
    corners = cv2.goodFeaturesToTrack(later, 20, 0.05, 5, mask=mask)
    before = float(cv2.mean(cv2.absdiff(earlier, later), mask)[0])
    if corners is None:
        return before, before
    found = cv2.calcOpticalFlowPyrLK(later, earlier, corners, corners.copy(), winSize=FLOW_WINDOW)[
        0
    ]
    step = np.median((corners - found).reshape(-1, 2), axis=0)
    moved = warp(earlier, np.column_stack([np.eye(2), step]), later)
    return before, float(cv2.mean(cv2.absdiff(moved, later), mask)[0])
