"""Where the picture has changed since it was last examined."""

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Frame
from camweave.site.camera_model import View
from camweave.stages.detect.masks import find_blobs, inside_any, slices
from camweave.stages.detect.parameters import MotionParameters
from camweave.stages.detect.region import Region, scale_to

_GAIN_SAMPLES = slice(None, None, 37)  # a prime, so that they fall in every column


class MotionMap:
    """Frame differencing on a thumbnail, under a gain that follows exposure.

    Each pixel's threshold follows its own changes where nobody is, so that leaves, screens and
    noise soon stop counting.
    """

    def __init__(self, view: View, params: MotionParameters) -> None:
        self._params, scale = params, scale_to(view, params.longer_side, 0.5)
        self._levels = (255 * ((np.arange(256) + 4) / 259) ** params.gamma).astype(np.float32)
        self._region, self._sampled = Region(view, scale), Region(view, 2 * scale)
        blank = np.zeros((4, *self._region.size[::-1]), np.float32)
        self._grey, self._reference, self._change, self._usual = blank
        self._moving: Bools = self._change > 0
        self._watched = np.ones(self._moving.shape, bool)
        for polygon in view.ignore:
            corners = self._region.from_picture(np.hstack([polygon, polygon]))[:, :2]
            cv2.fillPoly(
                self._watched.view(np.uint8), [corners.clip(-1e6, 1e6).astype(np.int32)], (0,)
            )
        self._time: float | None = None

    def compare(self, frame: Frame) -> float:
        """The share of the picture that has changed; all of it, for the first."""
        sampled = self._sampled.sample_grey(frame)
        small = cv2.resize(sampled, self._region.size, interpolation=cv2.INTER_AREA)
        self._grey = np.asarray(cv2.LUT(small, self._levels), np.float32)
        if self._time is None:
            self._reference = self._grey
            return 1.0
        ratios = self._grey.ravel()[_GAIN_SAMPLES] / self._reference.ravel()[_GAIN_SAMPLES]
        self._reference = np.float32(np.median(ratios)) * self._reference
        self._change = np.abs(self._grey - np.minimum(self._reference, 255))
        threshold = self._params.min_change + self._params.noise_factor * self._usual
        self._moving = self._watched & (self._change > threshold)
        return int(np.count_nonzero(self._moving)) / self._moving.size

    def learn(self, time: float, people: Floats) -> None:
        """The picture last compared has been examined, and (n, 4) boxes found in it."""
        params = self._params
        seconds, self._time = 0.0 if self._time is None else time - self._time, time
        step = np.minimum(self._change, 2 * (params.min_change + self._usual)) - self._usual
        self._usual += min(seconds / params.noise_seconds, 0.1) * step * self._beyond(people)
        drift = min(seconds / params.drift_seconds, 1.0) * (self._grey - self._reference)
        changed = self._change > params.min_change
        self._reference = np.where(changed, self._grey, self._reference + drift)

    def within(self, boxes: Floats) -> Bools:
        """Which of (n, 4) boxes hold motion."""
        parts = slices(self._region.from_picture(boxes))
        counts = [np.count_nonzero(self._moving[part]) for part in parts]
        return np.array(counts, int) >= self._params.min_pixels / 2

    def outside(self, boxes: Floats) -> Floats:
        """The (m, 4) regions of motion that (n, 4) boxes leave uncovered, the largest first."""
        mask = (self._moving & self._beyond(boxes)).view(np.uint8)
        if cv2.countNonZero(mask) < self._params.min_pixels:
            return np.empty((0, 4))
        joined, regions = cv2.dilate(mask, np.ones(self._params.join_pixels, np.uint8)), []
        for left, top, width, height in find_blobs(joined, 0).boxes.astype(int).tolist():
            part = mask[top : top + height, left : left + width]
            if (count := cv2.countNonZero(part)) >= self._params.min_pixels:
                regions.append((count, *np.add(cv2.boundingRect(part), (left, top, 0, 0))))
        return self._region.to_picture(np.reshape(sorted(regions, reverse=True), (-1, 5))[:, 1:])

    def _beyond(self, boxes: Floats) -> Bools:
        return ~inside_any(self._region.from_picture(boxes), self._moving.shape)
