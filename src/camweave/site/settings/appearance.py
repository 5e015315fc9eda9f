"""Settings under `appearance:`."""

from camweave.site.settings.base import Settings, setting


class AppearanceSettings(Settings):
    """The appearance stage."""

    crop_seconds: float = setting(
        1.0,
        "The wait between a track's first two runs of an ONNX embedder; later waits grow."
        " More saves CPU time and gives noisier embeddings.",
        "s",
        gt=0,
    )
