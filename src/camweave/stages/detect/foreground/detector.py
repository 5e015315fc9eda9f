"""People as what differs from the background."""

from functools import partial

import cv2
import numpy as np

from camweave.core.records import CameraTracks, Detections, Floats, Frame, Image
from camweave.site.camera_model import View
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.foreground.background.pixels import DOUBTFUL, FOREGROUND
from camweave.stages.detect.foreground.background.subtractor import BackgroundSubtractor
from camweave.stages.detect.foreground.displacement import Displacements
from camweave.stages.detect.foreground.person_size import PersonSize
from camweave.stages.detect.foreground.silhouettes import fit_people
from camweave.stages.detect.foreground.unsized import whole_people
from camweave.stages.detect.foreground.vehicles import VehicleFilter
from camweave.stages.detect.masks import Blobs, find_blobs, slices
from camweave.stages.detect.parameters import DetectParameters
from camweave.stages.detect.region import Region, scale_to
from camweave.stages.detect.registration import warp


class ForegroundDetector:
    """Subtracts the background, and explains what is left by silhouettes of a person's size."""

    def __init__(self, view: View, settings: DetectSettings, params: DetectParameters) -> None:
        self._params = own = params.foreground
        self._start_background = partial(
            BackgroundSubtractor, still_seconds=settings.still_seconds, params=params
        )
        small = view.region[2] * view.region[3] <= own.small_picture_pixels
        self._region = Region(view, scale_to(view, settings.longer_side, 1.0 if small else 0.5))
        self._sizes = PersonSize(self._region, view.model, own)
        self._displacements = Displacements(own.displacement)
        self._vehicles = VehicleFilter(own.vehicles)
        self._background: BackgroundSubtractor | None = None
        self._chances = np.zeros(256, np.float32)  # of being foreground, by a pixel's class
        self._chances[[DOUBTFUL, FOREGROUND]] = own.doubtful_chance, 1.0

    def detect(self, frame: Frame, tracks: CameraTracks | None = None) -> Detections:
        params, image, time = self._params, self._region.cut(frame), frame.time
        background = self._background = self._background or self._start_background(image, time)
        classes = background.subtract(image, time)
        mask = (classes == FOREGROUND) * np.uint8(255)
        bodies = blobs = self._bodies(mask, background)
        self._sizes.learn(blobs, time)
        if self._sizes.table is not None:
            sizes = self._sizes.areas(blobs.boxes)
            blobs = blobs.take(~self._vehicles.among(blobs, sizes, background.image, mask))
        boxes, scores = self._people(classes, blobs)
        present = background.outlined(boxes)  # a blob may hold a person and light together

        boxes, moved = self._displacements.follow(boxes[present], time)
        walked = params.displacement.walked_heights
        scores = scores[present] * np.interp(moved, (0, walked), (params.unmoved_weight, 1))
        # With no size to go by, only walking tells a person from a digit or a patch of light.
        confident = (moved >= walked) | (self._sizes.table is not None)
        tracked = np.empty((0, 4)) if tracks is None else self._region.from_picture(tracks.boxes)
        background.learn(np.vstack([boxes[confident], tracked]), bodies.boxes)
        shown = confident | (boxes[:, 3] > params.text_height * len(mask))

        if (shift := background.shift) is not None:
            mask = warp(mask, shift)
            boxes = np.hstack([boxes[:, :2] @ shift[:, :2].T + shift[:, 2], boxes[:, 2:]])
        boxes = self._region.to_picture(boxes[shown])
        return Detections(boxes, scores[shown], mask=self._region.whole(mask))

    def _bodies(self, mask: Image, background: BackgroundSubtractor) -> Blobs:
        """The blobs that have an outline, and are thicker than a stroke of text."""
        closed = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((5, 3), np.uint8))
        blobs = find_blobs(closed, self._params.min_blob_pixels)
        if not len(blobs.boxes):
            return blobs
        core = np.ones((self._params.min_thickness,) * 2, np.uint8)
        thick = [cv2.erode(mask[box], core, borderValue=(0,)).any() for box in slices(blobs.boxes)]
        return blobs.take(background.outlined(blobs.boxes) & thick)

    def _people(self, classes: Image, blobs: Blobs) -> tuple[Floats, Floats]:
        params, table = self._params, self._sizes.table
        if table is None or not len(blobs.boxes):
            return whole_people(blobs, self._region.size, params.unsized)
        large = blobs.areas > params.min_blob_share * self._sizes.areas(blobs.boxes)
        chances = np.asarray(cv2.LUT(classes, self._chances), np.float32)
        found = fit_people(chances, blobs.boxes[large], table, params.silhouettes)
        return found[:, :4], np.minimum(found[:, 4], 1.0)
