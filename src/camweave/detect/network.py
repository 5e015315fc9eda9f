"""People from an ONNX detection network."""

import math

import cv2
import numpy as np

from camweave.detect.layouts import Layout, recognise
from camweave.detect.overlaps import merge_candidates
from camweave.detect.region import Region
from camweave.records import CameraTracks, Detections, Floats, Frame, Image, Network
from camweave.settings.detect import DetectSettings
from camweave.site.camera_model import View

# Trackers carry half-hidden people on weak boxes, so these are passed on.
_LEAST_SCORE = 0.15
_COARSEST_STRIDE = 32
_PADDING_GREY = 114


class NetworkDetector:
    """Letterboxes the view into the network's input: one scale, padded right and below."""

    def __init__(self, network: Network, view: View, settings: DetectSettings) -> None:
        width, height = view.region[2:]
        rows, columns = network.input_shape[2:]
        if rows and columns:
            self._region = Region(view, min(columns / width, rows / height))
        else:
            self._region = Region(view, min(settings.input_size / max(width, height), 1.0))
            columns, rows = (
                math.ceil(side / _COARSEST_STRIDE) * _COARSEST_STRIDE for side in self._region.size
            )
        self._network, self._size = network, (columns, rows)
        self._input = np.zeros((1, 3, rows, columns), np.float32)
        self._layout: Layout = recognise(network.name, network.run(self._input), self._size)
        padding = (_PADDING_GREY - np.array(self._layout.mean)) / self._layout.spread
        self._input[0] = padding[:, None, None]

    def detect(self, frame: Frame, tracks: CameraTracks | None = None) -> Detections:
        found = merge_candidates(*self._candidates(frame))
        boxes = self._region.clip(found.boxes)
        rows = np.flatnonzero(boxes[:, 2:].min(1) >= 1)
        return Detections(self._region.to_picture(boxes[rows]), found.scores[rows])

    def _candidates(self, frame: Frame) -> tuple[Floats, Floats]:
        self._fill_input(self._region.cut(frame))
        outputs = self._network.run(self._input)
        scores = self._layout.scores(outputs)
        cells = np.flatnonzero(scores >= _LEAST_SCORE)
        return self._layout.boxes(outputs, cells, self._size), scores[cells].astype(float)

    def _fill_input(self, image: Image) -> None:
        layout = self._layout
        channels = cv2.split(image)[:: -1 if layout.rgb else 1]
        planes = self._input[0, :, : image.shape[0], : image.shape[1]]
        for plane, channel, mean, spread in zip(
            planes, channels, layout.mean, layout.spread, strict=True
        ):
            plane[:] = channel
            plane -= mean
            plane *= 1 / spread
