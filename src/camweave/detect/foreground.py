"""People as what differs from the background."""

import cv2
import numpy as np

from camweave.detect.background import Background
from camweave.detect.blobs import Blobs, find_blobs
from camweave.detect.person_size import PersonSize
from camweave.detect.pixels import FOREGROUND
from camweave.detect.region import Region
from camweave.detect.silhouettes import fit_people
from camweave.records import Bools, CameraTracks, Detections, Floats, Frame, Image
from camweave.settings.detect import DetectSettings
from camweave.site.camera_model import View

_SMALL_PICTURE_PIXELS = 120_000  # larger pictures are at least halved, which also calms noise
_FOREGROUND_CHANCE = np.zeros(256, np.float32)
_FOREGROUND_CHANCE[:3] = 0.0, 0.35, 1.0  # by class: dark clothes can pass for shadow
_LEAST_BLOB_PIXELS = 6
_LEAST_BLOB_SHARE = 0.02  # of a person's box
_UNSIZED_LEAST_SHARE = 0.001  # of the picture
_UNSIZED_SCORE = 0.6


class ForegroundDetector:
    """Subtracts the background, and explains what is left by silhouettes of a person's size."""

    def __init__(self, view: View, settings: DetectSettings) -> None:
        width, height = view.region[2:]
        most = 1.0 if width * height <= _SMALL_PICTURE_PIXELS else 0.5
        self._region = Region(view, min(settings.input_size / max(width, height), most))
        self._sizes = PersonSize(self._region, view.model)
        self._still_seconds = settings.still_seconds
        self._background: Background | None = None

    def detect(self, frame: Frame, tracks: CameraTracks | None = None) -> Detections:
        image = self._region.cut(frame)
        self._background = self._background or Background(
            image, frame.time, self._still_seconds, self._sizes.areas
        )
        classes = self._background.subtract(image, frame.time)
        mask = (classes == FOREGROUND) * np.uint8(255)
        closed = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((5, 3), np.uint8))
        blobs = find_blobs(closed, _LEAST_BLOB_PIXELS)
        self._sizes.learn(blobs)
        boxes, scores = self._people(classes, blobs)
        self._background.learn(self._occupied(boxes, tracks))
        return Detections(self._region.to_picture(boxes), scores, mask=self._region.whole(mask))

    def _people(self, classes: Image, blobs: Blobs) -> tuple[Floats, Floats]:
        if self._sizes.table is None:
            boxes = blobs.boxes[blobs.areas > _UNSIZED_LEAST_SHARE * classes.size]
            return boxes, np.full(len(boxes), _UNSIZED_SCORE)
        large = blobs.areas > _LEAST_BLOB_SHARE * self._sizes.areas(blobs.boxes)
        chances = np.asarray(cv2.LUT(classes, _FOREGROUND_CHANCE), np.float32)
        found = fit_people(chances, blobs.boxes[large], self._sizes.table)
        return found[:, :4], np.minimum(found[:, 4], 1.0)

    def _occupied(self, boxes: Floats, tracks: CameraTracks | None) -> Bools:
        """Where people are found now, or were tracked a frame ago, with a margin."""
        if tracks is not None:
            boxes = np.vstack([boxes, self._region.from_picture(tracks.boxes)])
        margins = boxes[:, 2:] * (0.25, 0.08)
        corners = np.hstack([boxes[:, :2] - margins, boxes[:, :2] + boxes[:, 2:] + margins + 1])
        occupied = np.zeros(self._region.size[::-1], bool)
        for left, top, right, bottom in np.maximum(corners, 0).astype(int).tolist():
            occupied[top:bottom, left:right] = True
        return occupied
