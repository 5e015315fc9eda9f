"""People as what differs from the background."""

import cv2
import numpy as np

from camweave.core.records import Bools, CameraTracks, Detections, Floats, Frame, Image
from camweave.site.camera_model import View
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.foreground.background import Background
from camweave.stages.detect.foreground.blobs import Blobs, find_blobs, slices
from camweave.stages.detect.foreground.person_size import PersonSize
from camweave.stages.detect.foreground.pixels import FOREGROUND
from camweave.stages.detect.foreground.silhouettes import fit_people
from camweave.stages.detect.foreground.steady import warp
from camweave.stages.detect.foreground.travel import WALKED, Travel
from camweave.stages.detect.foreground.unsized import whole_people
from camweave.stages.detect.foreground.vehicles import Vehicles
from camweave.stages.detect.region import Region

_SMALL_PICTURE_PIXELS = 120_000  # larger pictures are at least halved, which also calms noise
_FOREGROUND_CHANCE = np.zeros(256, np.float32)
_FOREGROUND_CHANCE[:3] = 0.0, 0.35, 1.0  # by class: dark clothes can pass for shadow
_LEAST_BLOB_PIXELS = 6
_LEAST_BLOB_SHARE = 0.02  # of a person's box
_UNTRAVELLED_SCORE = 0.4  # as a share: too little to begin a track
_CORE = np.ones((4, 4), np.uint8)
_TEXT_HEIGHT = 0.12  # of the picture, at most


class ForegroundDetector:
    """Subtracts the background, and explains what is left by silhouettes of a person's size."""

    def __init__(self, view: View, settings: DetectSettings) -> None:
        width, height = view.region[2:]
        most = 1.0 if width * height <= _SMALL_PICTURE_PIXELS else 0.5
        self._region = Region(view, min(settings.longer_side / max(width, height), most))
        self._sizes = PersonSize(self._region, view.model)
        self._still_seconds = settings.still_seconds
        self._travel, self._vehicles = Travel(), Vehicles()
        self._background: Background | None = None

    def detect(self, frame: Frame, tracks: CameraTracks | None = None) -> Detections:
        image, time = self._region.cut(frame), frame.time
        background = self._background = self._background or Background(
            image, time, self._still_seconds, self._sizes.areas
        )
        classes = background.subtract(image, time)
        mask = (classes == FOREGROUND) * np.uint8(255)
        bodies = blobs = self._bodies(mask, background)
        self._sizes.learn(blobs, time)
        if self._sizes.table is not None:
            sizes = self._sizes.areas(blobs.boxes)
            blobs = blobs.take(~self._vehicles.among(blobs, sizes, background.image, mask))
        boxes, scores = self._people(classes, blobs)
        present = background.outlined(boxes)  # a blob may hold a person and light together

        boxes, travels = self._travel.follow(boxes[present], time)
        scores = scores[present] * np.interp(travels, (0, WALKED), (_UNTRAVELLED_SCORE, 1))
        # With no size to go by, only travel tells a person from a digit or a patch of light.
        sure = (travels >= WALKED) | (self._sizes.table is not None)
        tracked = np.empty((0, 4)) if tracks is None else self._region.from_picture(tracks.boxes)
        background.learn(self._cover(np.vstack([boxes[sure], tracked])), bodies.boxes)
        shown = sure | (boxes[:, 3] > _TEXT_HEIGHT * len(mask))

        if (shift := background.shift) is not None:
            mask = warp(mask, shift)
            boxes = np.hstack([boxes[:, :2] @ shift[:, :2].T + shift[:, 2], boxes[:, 2:]])
        boxes = self._region.to_picture(boxes[shown])
        return Detections(boxes, scores[shown], mask=self._region.whole(mask))

    def _bodies(self, mask: Image, background: Background) -> Blobs:
        """The blobs that have an outline, and are thicker than a stroke of text."""
        closed = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((5, 3), np.uint8))
        blobs = find_blobs(closed, _LEAST_BLOB_PIXELS)
        if not len(blobs.boxes):
            return blobs
        thick = [cv2.erode(mask[box], _CORE, borderValue=(0,)).any() for box in slices(blobs.boxes)]
        return blobs.take(background.outlined(blobs.boxes) & thick)

    def _people(self, classes: Image, blobs: Blobs) -> tuple[Floats, Floats]:
        if self._sizes.table is None or not len(blobs.boxes):
            return whole_people(blobs, self._region.size)
        large = blobs.areas > _LEAST_BLOB_SHARE * self._sizes.areas(blobs.boxes)
        chances = np.asarray(cv2.LUT(classes, _FOREGROUND_CHANCE), np.float32)
        found = fit_people(chances, blobs.boxes[large], self._sizes.table)
        return found[:, :4], np.minimum(found[:, 4], 1.0)

    def _cover(self, boxes: Floats) -> Bools:
        """The pixels in the boxes, with a margin."""
        margins = boxes[:, 2:] * (0.25, 0.08)
        covered = np.zeros(self._region.size[::-1], bool)
        for window in slices(boxes + np.hstack([-margins, 2 * margins])):
            covered[window] = True
        return covered
