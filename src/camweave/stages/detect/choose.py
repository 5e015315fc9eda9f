"""The detector that a site asks for."""

from typing import Protocol

from camweave.core.errors import InputError
from camweave.core.records import CameraTracks, Detections, Frame, Network
from camweave.site.camera_model import View
from camweave.site.settings.detect import DetectSettings
from camweave.stages.detect.foreground.detector import ForegroundDetector
from camweave.stages.detect.hog import HogDetector
from camweave.stages.detect.neural.detector import NeuralDetector
from camweave.stages.detect.parameters import DEFAULTS, DetectParameters


class Detector(Protocol):
    def detect(self, frame: Frame, tracks: CameraTracks | None) -> Detections | None:
        """The people in the view's region, doubtful ones included. `tracks` is the last answer.

        None means that the frame was not examined, which a detector's first frame always is.
        """


def make_detector(
    kind: str | Network, view: View, settings: DetectSettings, params: DetectParameters = DEFAULTS
) -> Detector:
    if min(view.region[2:]) <= 0:
        size = "x".join(map(str, view.size))
        raise InputError(f"cameras.{view.name}.crop: lies outside the {size} picture")
    if isinstance(kind, Network):
        return NeuralDetector(kind, view, settings, params.neural)
    if kind == "foreground":
        return ForegroundDetector(view, settings, params)
    if kind == "hog":
        return HogDetector(view, settings, params.neural.same_person_iou)
    raise InputError(f"detector: {kind!r} is not foreground, hog or the path of an ONNX model")
