"""Settings under `detect:`."""

from camweave.settings.base import Settings, setting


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
    still_seconds: float = setting(
        300.0,
        "How long the foreground detector keeps someone who stands still out of the background."
        " More also keeps a parked trolley for longer.",
        "s",
        ge=0,
    )
