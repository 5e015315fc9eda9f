"""A detection network for painted figures, which like a real one sees only some sizes."""

import itertools

import cv2
import numpy as np

from camweave.core.records import Frame, Network
from camweave.runtime.camera import CameraChain
from making import site_of

SIZE = 1280, 720
WALL = cv2.resize(np.random.default_rng(0).integers(100, 150, (18, 32, 1), np.uint8), SIZE)
WALL = cv2.cvtColor(WALL, cv2.COLOR_GRAY2BGR)


class ToyNetwork:
    """Finds red regions of `sizes` pixels, in YOLOv8's layout, and counts the pixels it is fed."""

    def __init__(self, shape=(1, 3, None, None), sizes=(14, 110)):
        self.network = Network("toy.onnx", shape, self._run)
        self.inputs, self._sizes = [], sizes

    @property
    def pixels(self):
        return sum(width * height for width, height in self.inputs[1:])  # the first is a trial

    def _run(self, pictures):
        red, green, _ = pictures[0]
        height, width = red.shape
        self.inputs.append((width, height))
        output = np.zeros((1, 5, width * height * 21 // 1024), np.float32)
        regions = cv2.connectedComponentsWithStats((red - green > 0.2).astype(np.uint8))[2][1:]
        for cell, (left, top, across, down, _) in enumerate(regions):
            if self._sizes[0] < np.sqrt(across * down) < self._sizes[1]:
                output[0, :, cell] = left + across / 2, top + down / 2, across, down, 0.8
        return [output]


def figure(image, left, top, height, arm=0.0):
    """Paint someone with a dark arm at some level, and return their box."""
    left, top, height, width = round(left), round(top), round(height), round(0.4 * height)
    image[top : top + height, left : left + width] = 60, 60, 230
    level = top + round((0.2 + 0.4 * arm) * height)
    image[level : level + height // 8, left + width // 4 : left + 3 * width // 4] = 10, 10, 90
    return left, top, width, height


def film(paint, seconds, fps):
    """Frames with the true boxes that `paint(image, time)` returns; `seconds` may be the times."""
    times = seconds if np.ndim(seconds) else np.arange(round(seconds * fps)) / fps
    for number, time in enumerate(times.tolist(), 1):
        image = WALL.copy()
        truth = np.reshape(paint(image, time), (-1, 4)).astype(float)
        yield Frame("door", number, time, SIZE, image), truth


def watch(paint, seconds, fps=25, toy=None, camera=None, **settings):
    """Each frame's true boxes, filtered and smoothed tracks; and which were examined."""
    site = site_of({"door": camera or {}}, **settings)
    chain = CameraChain(site, "door", (toy or ToyNetwork()).network, "colour", itertools.count(1))
    truths, filtered, smoothed, examined = [], [], [], []
    for frame, truth in film(paint, seconds, fps):
        estimates = chain.push(frame)
        truths.append(truth)
        filtered += estimates.filtered
        smoothed += estimates.smoothed
        examined.append(chain.examined)
    return truths, filtered, smoothed + chain.flush().smoothed, np.array(examined)
