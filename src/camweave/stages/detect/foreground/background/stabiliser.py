"""Holding the picture of a shaking camera still."""

import math

import numpy as np

from camweave.core.records import Floats, Image
from camweave.stages.detect.parameters import RegistrationParameters, StabiliserParameters
from camweave.stages.detect.registration import Landmarks


class Stabiliser:
    """Measures where the camera points against the background, from a start until it rests."""

    def __init__(self, params: StabiliserParameters, registration: RegistrationParameters) -> None:
        self._params, self._registration = params, registration
        self._landmarks: Landmarks | None = None
        self._matrix: Floats = np.eye(2, 3)
        self._moved = self._arrived = -math.inf

    @property
    def running(self) -> bool:
        return self._landmarks is not None

    def start(self, background: Image) -> None:
        self._landmarks = Landmarks(background, self._registration)

    def stop(self) -> None:
        self._landmarks = None

    def measure(self, grey: Image, time: float) -> "Floats | None":
        """The (2, 3) matrix from the background's pixels to the picture's, if they differ."""
        if self._landmarks is None:
            return None
        params = self._params
        move = self._landmarks.motion(np.ascontiguousarray(grey), params.min_support)
        if not move or move.support < params.min_support or move.pixels < params.min_pixels:
            if time - self._moved > params.shake_seconds:
                self.stop()
            self._matrix = np.eye(2, 3)
            return None
        middle = grey.shape[1] / 2, grey.shape[0] / 2, 1
        if np.hypot(*(move.matrix - self._matrix) @ middle) > params.min_pixels:
            self._matrix, self._arrived = move.matrix, time
        self._moved = time
        if time - self._arrived > params.rest_seconds:
            self.stop()
        return move.matrix
