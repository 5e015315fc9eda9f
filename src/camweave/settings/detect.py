"""Settings under `detect:`."""

from typing import Literal

from camweave.settings.base import Settings, setting

Family = Literal["auto", "yolov8", "yolov5", "yolov6", "yolox", "end2end", "rtdetr", "nanodet"]


class DetectSettings(Settings):
    """The detect stage."""

    input_size: int = setting(
        640,
        "The longer side that pictures are shrunk to for HOG, and for a model that takes any size."
        " More finds smaller people, and costs with its square.",
        "px",
        ge=64,
        le=4096,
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
        "How long the foreground detector keeps someone who stands still out of the background."
        " More also keeps a parked trolley for longer.",
        "s",
        ge=0,
    )
