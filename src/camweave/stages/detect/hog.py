"""People from OpenCV's histograms of oriented gradients (Dalal and Triggs)."""

import cv2
import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import CameraTracks, Detections, Frame
from camweave.site.camera_model import View
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.neural.overlaps import merge_candidates
from camweave.stages.detect.region import Region, scale_to

_WINDOW = 64, 128
# The person's left, top, width and height within the window, which has a margin all round.
_PERSON = np.array([0.22, 0.11, 0.56, 0.78])


class HogDetector:
    """Finds upright people who are at least 100 pixels tall at `input_size`."""

    def __init__(self, view: View, settings: DetectSettings, same_person_iou: float) -> None:
        if not hasattr(cv2, "HOGDescriptor"):
            raise InputError(
                f"detector: this OpenCV ({cv2.__version__}) has no HOG;"
                " install opencv-contrib-python-headless, or choose another detector"
            )
        self._region = Region(view, scale_to(view, settings.longer_side))
        self._hog, self._same_person_iou = cv2.HOGDescriptor(), same_person_iou
        self._hog.setSVMDetector(np.asarray(cv2.HOGDescriptor.getDefaultPeopleDetector()))

    def detect(self, frame: Frame, tracks: CameraTracks | None = None) -> Detections:
        image = self._region.cut(frame)
        if np.less(self._region.size, _WINDOW).any():  # OpenCV would read out of bounds
            return Detections.none()
        found, margins = self._hog.detectMultiScale(image, 0, (8, 8), (8, 8), 1.1, 0)
        windows = np.reshape(found, (-1, 4)).astype(float)
        boxes = np.tile(windows[:, 2:], 2) * _PERSON
        boxes[:, :2] += windows[:, :2]
        scores = 1 - 0.7 * np.exp(-np.ravel(margins))
        order = np.lexsort(boxes.T)  # OpenCV's threads return them in any order
        merged = merge_candidates(boxes[order], scores[order], self._same_person_iou)
        return Detections(self._region.to_picture(merged.boxes), merged.scores)
