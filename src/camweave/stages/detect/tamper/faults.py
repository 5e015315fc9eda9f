"""A test for each fault, on small grey copies of the picture."""

import math
from collections import deque

import cv2
import numpy as np

from camweave.core.records import Image
from camweave.stages.detect.masks import tile_share
from camweave.stages.detect.parameters import DetectParameters, TamperParameters
from camweave.stages.detect.registration import CameraMotion, Landmarks


class FreezeTest:
    """A picture that stops changing; told soon only if noise used to change all of it."""

    def __init__(self, params: TamperParameters) -> None:
        self.since, self._params = math.inf, params
        self._last: Image | None = None
        self._usual_change = self._wait = 0.0
        self._changed = self._frozen = False

    def frozen(self, grey: Image, time: float) -> bool:
        params, last, self._last = self._params, self._last, grey
        change = 1.0 if last is None else tile_share(cv2.absdiff(grey, last))
        changed_before, self._changed = self._changed, change > 0.05
        # One change alone may be a key frame, where the frozen picture is encoded again.
        if self._changed and (changed_before or not self._frozen):
            self.since, self._frozen = time, False
            noisy = self._usual_change > params.noisy_share
            self._wait = params.frozen_seconds if noisy else params.quiet_frozen_seconds
        self._usual_change += 0.1 * (change - self._usual_change)
        self.since = min(self.since, time)
        quiet = last is not None and cv2.norm(grey, last, cv2.NORM_INF) <= 4
        self._frozen |= quiet and time - self.since >= self._wait
        return self._frozen


class KnockTest:
    """Where the camera points, against landmarks that are renewed while it stays put."""

    def __init__(self, longer_side: int, params: DetectParameters) -> None:
        self._params, self._registration = params.tamper.knock, params.registration
        self._side = longer_side
        self._least = max(self._params.min_share * longer_side, self._params.min_pixels)
        self._landmarks: Landmarks | None = None
        self._moves: deque[CameraMotion] = deque(maxlen=self._params.rest_checks)
        self._renewed, self._astray_since, self._detail = 0.0, math.inf, 0.0
        self._was_firm = False

    def knock(self, grey: Image, detail: float, time: float) -> tuple[float, float] | None:
        """When the view moved and by how many pixels (0 if unknown), once it has come to rest."""
        if self._landmarks is None:
            self._renew(grey, detail, time)
            return None
        params, move = self._params, self._landmarks.motion(grey, self._params.min_support)
        pixels = move.pixels * self._side / max(grey.shape) if move else 0.0
        if move and pixels < self._least and move.support >= params.min_support / 2:
            self._moves.clear()
            self._astray_since = math.inf
            firm = move.support > params.firm_support
            self._was_firm |= firm
            stale = not firm or abs(time - self._renewed) > params.renew_seconds
            if stale and pixels < self._least / 3:
                self._renew(grey, detail, time)
            return None
        since = self._astray_since = min(self._astray_since, time)
        # Someone close by can carry off most landmarks, but the rest then stay.
        if move and move.support >= max(params.min_support, 2 * move.stayed):
            self._moves.append(move)
            if len(self._moves) == params.rest_checks and self._at_rest(grey):
                self._renew(grey, detail, time)
                return since, pixels
        elif time - since > params.lost_seconds:
            # Other light can hide the landmarks too, but then the amount of detail changes.
            alike = 2 / 3 < detail / self._detail < 3 / 2
            turned = self._was_firm and alike and not (move and move.stayed)
            self._was_firm = False
            self._renew(grey, detail, time)
            return (since, 0.0) if turned else None
        return None

    def _at_rest(self, grey: Image) -> bool:
        height, width = grey.shape
        corners = np.array([[0, 0, 1], [width, height, 1]]).T
        places = np.array([move.matrix @ corners for move in self._moves])
        return bool(places.std(0).max() < 0.25 * self._moves[-1].pixels)

    def _renew(self, grey: Image, detail: float, time: float) -> None:
        self._landmarks = Landmarks(grey, self._registration)
        self._detail, self._renewed, self._astray_since = detail, time, math.inf
        self._moves.clear()
