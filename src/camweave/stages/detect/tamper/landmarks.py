"""How a picture has moved against an earlier one, whatever the light."""

from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Floats, Image

_MOST_CORNERS = 48
_LEAST_AGREEING = 6
_AGREE_PIXELS = 0.5
_NOISE_LEVELS = 3.0  # contrast below this is not amplified
_WINDOW = 11, 11
_STOP = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03


class Movement(NamedTuple):
    matrix: Floats  # (2, 3) from the earlier picture's pixels to the later one's
    pixels: float  # how far the landmarks went, on average
    support: float  # the share of them that agree
    stayed: float  # the share that did not move at all


def relief(grey: Image) -> Image:
    """The picture under local contrast normalisation, in which light hardly shows."""
    detail = cv2.subtract(cv2.blur(grey, (3, 3)), cv2.blur(grey, (9, 9)), dtype=cv2.CV_32F)
    contrast = cv2.blur(np.abs(detail), (9, 9)) + np.float32(_NOISE_LEVELS)
    return cv2.convertScaleAbs(detail / contrast, alpha=40, beta=128)


class Landmarks:
    """The corners of one `relief`, found again in others by Lucas-Kanade and RANSAC."""

    def __init__(self, picture: Image) -> None:
        self._picture = picture
        corners = cv2.goodFeaturesToTrack(picture, _MOST_CORNERS, 0.06, max(picture.shape) / 20)
        self._corners = np.empty((0, 1, 2), np.float32) if corners is None else corners

    def movement(self, picture: Image, support: float) -> Movement | None:
        """None if too few are found. With less than `support` nearby, they are sought far off."""
        near = self._follow(picture, (0.0, 0.0))
        if (near and near.support >= support) or len(self._corners) < _LEAST_AGREEING:
            return near
        earlier, later = (x.astype(np.float32) - 128 for x in (self._picture, picture))
        far = self._follow(picture, tuple(cv2.phaseCorrelate(earlier, later)[0]))
        return far if far and (not near or far.support > near.support) else near

    def _follow(self, picture: Image, guess: tuple[float, ...]) -> Movement | None:
        if len(self._corners) < _LEAST_AGREEING:
            return None
        found, status, _ = cv2.calcOpticalFlowPyrLK(
            self._picture,
            picture,
            self._corners,
            self._corners + np.array(guess, np.float32),
            winSize=_WINDOW,
            maxLevel=1,
            criteria=_STOP,
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        before, after = (x.reshape(-1, 2)[status.ravel() > 0] for x in (self._corners, found))
        if len(before) < _LEAST_AGREEING:
            return None
        matrix, agree = cv2.estimateAffinePartial2D(
            before, after, ransacReprojThreshold=_AGREE_PIXELS, maxIters=100
        )
        if matrix is None or agree.sum() < _LEAST_AGREEING:
            return None
        steps = (before @ matrix[:, :2].T + matrix[:, 2] - before)[agree.ravel() > 0]
        pixels = float(np.hypot(*steps.T).mean())
        stayed = int((np.hypot(*(after - before).T) < _AGREE_PIXELS / 2).sum())
        count = len(self._corners)
        return Movement(np.asarray(matrix, float), pixels, len(steps) / count, stayed / count)
