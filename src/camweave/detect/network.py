"""One run of an ONNX detection network: a picture in, people's boxes out."""

import math

import cv2
import numpy as np

from camweave.detect.layouts import Layout, recognise
from camweave.records import Floats, Image, Network, Size
from camweave.settings.detect import DetectSettings

# Trackers carry half-hidden people on weak boxes, so these are passed on.
_LEAST_SCORE = 0.15
_COARSEST_STRIDE = 32
_PADDING_GREY = 114
_TRIAL_SIZE = 256, 192


class PersonNetwork:
    """Pads a picture, right and below, to a size that the network takes. It never scales one."""

    def __init__(self, network: Network, settings: DetectSettings) -> None:
        rows, columns = network.input_shape[2:]
        self.fixed_size: Size | None = (columns, rows) if rows and columns else None
        """The only size that the network takes, if there is one: pictures must fit in it."""
        self._network = network
        width, height = size = self.fixed_size or _TRIAL_SIZE
        blank = np.zeros((1, 3, height, width), np.float32)
        self._layout: Layout = recognise(network.name, network.run(blank), size)

    def candidates(self, image: Image) -> tuple[Floats, Floats]:
        """(n, 4) boxes in the picture's pixels and their scores, with no overlaps suppressed."""
        width, height = (math.ceil(n / _COARSEST_STRIDE) for n in image.shape[1::-1])
        size = self.fixed_size or (width * _COARSEST_STRIDE, height * _COARSEST_STRIDE)
        outputs = self._network.run(self._input(image, size))
        scores = self._layout.scores(outputs)
        cells = np.flatnonzero(scores >= _LEAST_SCORE)
        return self._layout.boxes(outputs, cells, size), scores[cells].astype(float)

    def _input(self, image: Image, size: Size) -> Floats:
        layout = self._layout
        below, right = size[1] - image.shape[0], size[0] - image.shape[1]
        grey = (_PADDING_GREY,) * 3
        padded = cv2.copyMakeBorder(image, 0, below, 0, right, cv2.BORDER_CONSTANT, value=grey)
        channels = cv2.split(padded)[:: -1 if layout.rgb else 1]
        planes = np.empty((1, 3, size[1], size[0]), np.float32)
        for plane, channel, mean, spread in zip(
            planes[0], channels, layout.mean, layout.spread, strict=True
        ):
            plane[:] = channel
            plane -= mean
            plane *= 1 / spread
        return planes
