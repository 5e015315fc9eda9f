"""Holding the picture of a shaking camera still."""

import math

import cv2
import numpy as np

from camweave.core.records import Floats, Image
from camweave.stages.detect.tamper.landmarks import Landmarks, relief

_LEAST_SUPPORT = 0.4
_LEAST_PIXELS = 0.15
_SHAKE_SECONDS = 1.0  # how long after the last movement the next is expected
_REST_SECONDS = 0.5


class Stabiliser:
    """Measures where the camera points against the background, from a start until it rests."""

    def __init__(self) -> None:
        self._landmarks: Landmarks | None = None
        self._matrix: Floats = np.eye(2, 3)
        self._moved = self._stirred = -math.inf

    @property
    def running(self) -> bool:
        return self._landmarks is not None

    def start(self, background: Image) -> None:
        self._landmarks = Landmarks(relief(background))

    def stop(self) -> None:
        self._landmarks = None

    def measure(self, grey: Image, time: float) -> "Floats | None":
        """The (2, 3) matrix from the background's pixels to the picture's, if they differ."""
        if self._landmarks is None:
            return None
        move = self._landmarks.movement(relief(np.ascontiguousarray(grey)), _LEAST_SUPPORT)
        if not move or move.support < _LEAST_SUPPORT or move.pixels < _LEAST_PIXELS:
            if time - self._moved > _SHAKE_SECONDS:
                self.stop()
            self._matrix = np.eye(2, 3)
            return None
        middle = grey.shape[1] / 2, grey.shape[0] / 2, 1
        if np.hypot(*(move.matrix - self._matrix) @ middle) > _LEAST_PIXELS:
            self._matrix, self._stirred = move.matrix, time
        self._moved = time
        if time - self._stirred > _REST_SECONDS:
            self.stop()
        return move.matrix


def warp(image: Image, matrix: Floats, beyond: "Image | None" = None, back: bool = False) -> Image:
    """The picture moved by `matrix`, or back. What comes into view is from `beyond`, or zero."""
    flags = cv2.INTER_LINEAR | (cv2.WARP_INVERSE_MAP if back else 0)
    canvas = np.zeros_like(image) if beyond is None else np.array(beyond, image.dtype, order="C")
    return cv2.warpAffine(image, matrix, image.shape[1::-1], canvas, flags, cv2.BORDER_TRANSPARENT)
