"""A painted floor with figures on it, for detectors and appearance."""

import cv2
import numpy as np

from camweave.core.records import Frame
from making import SIZE, box_of, looking, site_of

VIEW = (
    site_of({"door": {"calibration": looking((0, 0, 4), (0, 7))}})
    .view("door", SIZE)
    .resized((320, 240))
)
RED, BLUE, NAVY, BLACK = (40, 40, 190), (190, 80, 30), (60, 30, 20), (25, 25, 25)
_NOISE = np.random.default_rng(0).normal(0, 2, (7, 240, 320, 3)).astype(np.float32)


def floor():
    blotches = np.random.default_rng(1).uniform(125, 165, (24, 32, 1)) * (0.95, 1.0, 1.05)
    return cv2.resize(blotches.astype(np.float32), VIEW.size)


def stand(image, position, top=RED, trousers=NAVY):
    """Paint a person, and return their box."""
    box = np.array(box_of(VIEW, position))
    parts = (0.33, 0, 0.34, 0.15), (0.1, 0.15, 0.8, 0.4), (0.2, 0.55, 0.6, 0.45)
    for part, colour in zip(parts, ((70, 90, 190), top, trousers), strict=True):
        corners = box[:2] + box[2:] * [part[:2], np.add(part[:2], part[2:])]
        (left, upper), (right, lower) = np.maximum(corners, 0).round().astype(int)
        image[upper:lower, left:right] = colour
    return box


def photograph(image, number=1, fps=5):
    noisy = np.clip(image + _NOISE[number % len(_NOISE)], 0, 255).astype(np.uint8)
    return Frame("door", number, (number - 1) / fps, VIEW.size, noisy)
