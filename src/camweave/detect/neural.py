"""People from an ONNX detection network."""

import numpy as np

from camweave.detect.network import PersonNetwork
from camweave.detect.overlaps import merge_candidates
from camweave.detect.region import Region
from camweave.records import CameraTracks, Detections, Frame, Network
from camweave.settings.detect import DetectSettings
from camweave.site.camera_model import View


class NeuralDetector:
    def __init__(self, network: Network, view: View, settings: DetectSettings) -> None:
        self._network = PersonNetwork(network, settings)
        width, height = view.region[2:]
        if fixed := self._network.fixed_size:
            self._region = Region(view, min(fixed[0] / width, fixed[1] / height))
        else:
            self._region = Region(view, min(settings.input_size / max(width, height), 1.0))

    def detect(self, frame: Frame, tracks: CameraTracks | None = None) -> Detections:
        found = merge_candidates(*self._network.candidates(self._region.cut(frame)))
        boxes = self._region.clip(found.boxes)
        rows = np.flatnonzero(boxes[:, 2:].min(1) >= 1)
        return Detections(self._region.to_picture(boxes[rows]), found.scores[rows])
