"""Where the picture has changed since it was last examined."""

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Frame, Image
from camweave.site.camera_model import View
from camweave.stages.detect.foreground.blobs import slices
from camweave.stages.detect.region import Region

_LONGER_SIDE = 224  # of the thumbnail
# Grey levels pass through a gamma, so that someone in a dark corner counts.
_LEVELS = (255 * ((np.arange(256) + 4) / 259) ** 0.6).astype(np.float32)
_LEAST_CHANGE = 9.0  # of those levels
_NOISE_FACTOR = 3.0  # times a pixel's usual change
_NOISE_SECONDS = 10.0
_DRIFT_SECONDS = 2.0  # a change that is slower than this never adds up to motion
_LEAST_PIXELS = 4  # of a moving region
_GAIN_SAMPLES = slice(None, None, 37)
_JOIN = np.ones((7, 5), np.uint8)


class MotionMap:
    """Frame differencing on a thumbnail, under a gain that follows exposure.

    Each pixel's threshold follows its own changes where nobody is, so that leaves, screens and
    noise soon stop counting.
    """

    def __init__(self, view: View) -> None:
        scale = min(_LONGER_SIDE / max(view.region[2:]), 0.5)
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
        sampled = cv2.cvtColor(self._sampled.sample(frame), cv2.COLOR_BGR2GRAY)
        small = cv2.resize(sampled, self._region.size, interpolation=cv2.INTER_AREA)
        self._grey = np.asarray(cv2.LUT(small, _LEVELS), np.float32)
        if self._time is None:
            self._reference = self._grey
            return 1.0
        ratios = self._grey.ravel()[_GAIN_SAMPLES] / self._reference.ravel()[_GAIN_SAMPLES]
        self._reference = np.float32(np.median(ratios)) * self._reference
        self._change = np.abs(self._grey - np.minimum(self._reference, 255))
        self._moving = self._watched & (self._change > _LEAST_CHANGE + _NOISE_FACTOR * self._usual)
        return int(np.count_nonzero(self._moving)) / self._moving.size

    def keep(self, time: float, people: Floats) -> None:
        """The picture last compared has been examined, and (n, 4) boxes found in it."""
        seconds, self._time = 0.0 if self._time is None else time - self._time, time
        step = np.minimum(self._change, 2 * (_LEAST_CHANGE + self._usual)) - self._usual
        self._usual += min(seconds / _NOISE_SECONDS, 0.1) * self._without(people, step)
        drift = min(seconds / _DRIFT_SECONDS, 1.0) * (self._grey - self._reference)
        self._reference = np.where(
            self._change > _LEAST_CHANGE, self._grey, self._reference + drift
        )

    def within(self, boxes: Floats) -> Bools:
        """Which of (n, 4) boxes hold motion."""
        counts = [np.count_nonzero(self._moving[part]) for part in self._parts(boxes)]
        return np.array(counts, int) >= _LEAST_PIXELS / 2

    def outside(self, boxes: Floats) -> Floats:
        """The (m, 4) regions of motion that (n, 4) boxes leave uncovered, the largest first."""
        mask = self._without(boxes, self._moving.astype(np.uint8))
        if cv2.countNonZero(mask) < _LEAST_PIXELS:
            return np.empty((0, 4))
        joined, regions = cv2.dilate(mask, _JOIN), []
        for outline in cv2.findContours(joined, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0]:
            left, top, width, height = cv2.boundingRect(outline)
            part = mask[top : top + height, left : left + width]
            if (count := cv2.countNonZero(part)) >= _LEAST_PIXELS:
                regions.append((count, *np.add(cv2.boundingRect(part), (left, top, 0, 0))))
        return self._region.to_picture(np.reshape(sorted(regions, reverse=True), (-1, 5))[:, 1:])

    def _without(self, boxes: Floats, values: Image) -> Image:
        for part in self._parts(boxes):
            values[part] = 0
        return values

    def _parts(self, boxes: Floats) -> list[tuple[slice, slice]]:
        return slices(self._region.from_picture(boxes))
