"""Settings under `fuse:`."""

from typing import Literal

from camweave.site.settings.base import Settings, setting


class FuseSettings(Settings):
    """The fuse stage."""

    beliefs: Literal["gaussian", "particles"] = setting(
        "gaussian",
        "The form of the central and the cameras' beliefs. Particles are slower, and measured "
        "no more accurate.",
    )
    wait: float = setting(
        0.2,
        "The longest that an instant waits for a late camera. Longer fuses more of a slow "
        "camera's frames on time, but holds up the answer when one falls silent.",
        "s",
        ge=0,
        le=2,
    )
    delay: float = setting(
        4.0,
        "How much hindsight the smoother of overlapping cameras uses, after the cameras' own. "
        "Longer mends more swaps and gaps, but the smoothed answer comes later.",
        "s",
        ge=0,
        le=6,
    )
