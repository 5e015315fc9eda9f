"""Into the part of the picture that a camera looks at, and back out."""

import math

import cv2
import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Frame, Image, Size
from camweave.site.camera_model import View


def scale_to(view: View, longer_side: float, most: float = math.inf) -> float:
    """The scale at which the view's region has this longer side, unless that is over `most`."""
    return min(longer_side / max(view.region[2:]), most)


class Region:
    """A view's region, resized by `scale` to `size`."""

    def __init__(self, view: View, scale: float) -> None:
        self._view = view
        left, top, width, height = view.region
        self.size: Size = max(round(width * scale), 1), max(round(height * scale), 1)
        self._origin: Floats = np.array([left, top, 0.0, 0.0])
        self.scale: Floats = np.array([self.size[0] / width, self.size[1] / height] * 2)

    def sample_grey(self, frame: Frame) -> Image:
        """As `cut`, in grey, reading only the pixels nearest to each new one: quick but aliased."""
        return cv2.cvtColor(cv2.resize(self._part(frame), self.size), cv2.COLOR_BGR2GRAY)

    def cut(self, frame: Frame) -> Image:
        image = self._part(frame)
        # Linear interpolation aliases beyond a halving, and area averaging is slow except for one.
        while image.shape[1] > 2 * self.size[0] and image.shape[0] > 2 * self.size[1]:
            image = cv2.resize(image, (image.shape[1] // 2, image.shape[0] // 2))
        return image if image.shape[1::-1] == self.size else cv2.resize(image, self.size)

    def to_picture(self, boxes: Floats) -> Floats:
        return boxes / self.scale + self._origin

    def from_picture(self, boxes: Floats) -> Floats:
        return (boxes - self._origin) * self.scale

    def clip(self, boxes: Floats) -> Floats:
        """The part of each of the region's boxes that lies in it."""
        low = np.clip(boxes[:, :2], 0, self.size)
        return np.hstack([low, np.clip(boxes[:, :2] + boxes[:, 2:], 0, self.size) - low])

    def whole(self, mask: Image) -> Image:
        """A mask of the region, set in one of the whole picture at the same scale."""
        if not self._view.crop:
            return mask
        left, top = (self._origin * self.scale)[:2].round().astype(int)
        width, height = np.multiply(self._view.size, self.scale[:2]).round().astype(int)
        canvas = np.zeros(
            (max(height, top + len(mask)), max(width, left + mask.shape[1])), np.uint8
        )
        canvas[top : top + len(mask), left : left + mask.shape[1]] = mask
        return canvas

    def _part(self, frame: Frame) -> Image:
        if frame.image is None:
            raise InputError(f"{frame.camera}: frame {frame.number} has neither picture nor boxes")
        left, top, width, height = self._view.region
        return frame.image[top : top + height, left : left + width]
