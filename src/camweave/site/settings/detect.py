"""Settings under `detect:`."""

from typing import Literal

from camweave.site.settings.base import Settings, setting

_USUAL_SIDE = 640

Family = Literal["auto", "yolov8", "yolov5", "yolov6", "yolox", "end2end", "rtdetr", "nanodet"]


class DetectSettings(Settings):
    """The detect stage."""

    input_size: int | None = setting(
        None,
        "The longer side that whole pictures are shrunk to. More finds smaller people, and costs"
        " with its square. By default a network chooses a scale for each part of the picture, and"
        f" the other detectors take {_USUAL_SIDE}.",
        "px",
        ge=64,
        le=4096,
    )
    interval_seconds: float | None = setting(
        None,
        "The time between the frames that a network examines; 0 runs it on all of every frame. By"
        " default it is 0.12 to 0.36, the longer the more there is to look at.",
        "s",
        ge=0,
        le=2,
    )
    layout: Family = setting(
        "auto",
        "How an [ONNX detector](onnx.md) takes its picture and writes its boxes. Set it when a"
        " message asks for it.",
    )
    person_class: int | None = setting(
        None,
        "The number of the ONNX detector's class that is people. By default the class names in"
        " the model tell; without them it is 0.",
        ge=0,
    )
    still_seconds: float = setting(
        300.0,
        "How long someone may keep quite still before they are taken for a thing. More also keeps"
        " a parked trolley for longer. See [detectors](detectors.md#people-and-things).",
        "s",
        ge=0,
    )

    @property
    def longer_side(self) -> int:
        """For a detector that cannot choose its scale."""
        return self.input_size or _USUAL_SIDE
