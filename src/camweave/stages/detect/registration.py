"""Image registration: how a picture has moved against an earlier one, whatever the light."""

from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Floats, Image
from camweave.stages.detect.parameters import RegistrationParameters

FLOW_WINDOW = 11, 11
_FLOW_STOP = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 8, 0.03


class CameraMotion(NamedTuple):
    matrix: Floats  # (2, 3) from the earlier picture's pixels to the later one's
    pixels: float  # how far the inliers went, on average
    support: float  # the share of the corners that are inliers
    stayed: float  # the share that did not move at all


class Landmarks:
    """The corners of one grey picture, found again in others by Lucas-Kanade and RANSAC."""

    def __init__(self, grey: Image, params: RegistrationParameters) -> None:
        self._params = params
        self._picture = picture = self._normalised(grey)
        corners = cv2.goodFeaturesToTrack(picture, params.max_corners, 0.06, max(grey.shape) / 20)
        self._corners = np.empty((0, 1, 2), np.float32) if corners is None else corners

    def motion(self, grey: Image, support: float) -> CameraMotion | None:
        """None if too few are found. With less than `support` nearby, they are sought far off."""
        if len(self._corners) < self._params.min_inliers:
            return None
        picture = self._normalised(grey)
        near = self._follow(picture, (0.0, 0.0))
        if near and near.support >= support:
            return near
        earlier, later = (x.astype(np.float32) - 128 for x in (self._picture, picture))
        far = self._follow(picture, tuple(cv2.phaseCorrelate(earlier, later)[0]))
        return far if far and (not near or far.support > near.support) else near

    def _normalised(self, grey: Image) -> Image:
        """Under local contrast normalisation, in which light hardly shows."""
        detail = band_pass(grey)
        contrast = cv2.blur(np.abs(detail), (9, 9)) + np.float32(self._params.noise_levels)
        return np.asarray(cv2.convertScaleAbs(detail / contrast, alpha=40, beta=128))

    def _follow(self, picture: Image, guess: tuple[float, ...]) -> CameraMotion | None:
        least, within = self._params.min_inliers, self._params.inlier_pixels
        found, status, _ = cv2.calcOpticalFlowPyrLK(
            self._picture,
            picture,
            self._corners,
            self._corners + np.array(guess, np.float32),
            winSize=FLOW_WINDOW,
            maxLevel=1,
            criteria=_FLOW_STOP,
            flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        )
        before, after = (x.reshape(-1, 2)[status.ravel() > 0] for x in (self._corners, found))
        if len(before) < least:
            return None
        matrix, inliers = cv2.estimateAffinePartial2D(
            before, after, ransacReprojThreshold=within, maxIters=100
        )
        if matrix is None or inliers.sum() < least:
            return None
        steps = (before @ matrix[:, :2].T + matrix[:, 2] - before)[inliers.ravel() > 0]
        pixels = float(np.hypot(*steps.T).mean())
        stayed = int((np.hypot(*(after - before).T) < within / 2).sum())
        count = len(self._corners)
        return CameraMotion(np.asarray(matrix, float), pixels, len(steps) / count, stayed / count)


def band_pass(grey: Image) -> Image:
    """The picture's detail, in signed grey levels."""
    return cv2.subtract(cv2.blur(grey, (3, 3)), cv2.blur(grey, (9, 9)), dtype=cv2.CV_32F)


def warp(image: Image, matrix: Floats, beyond: "Image | None" = None, back: bool = False) -> Image:
    """The picture moved by `matrix`, or back. What comes into view is from `beyond`, or zero."""
    flags = cv2.INTER_LINEAR | (cv2.WARP_INVERSE_MAP if back else 0)
    canvas = np.zeros_like(image) if beyond is None else np.array(beyond, image.dtype, order="C")
    return cv2.warpAffine(image, matrix, image.shape[1::-1], canvas, flags, cv2.BORDER_TRANSPARENT)
