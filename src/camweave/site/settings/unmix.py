"""Settings under `unmix:`."""

from camweave.site.settings.base import Settings, setting


class UnmixSettings(Settings):
    """The unmix stage."""

    crossings: bool = setting(
        False,
        "Unmix tracks while they overlap: keeps other people's colours out of the appearance "
        "models, and exchanges ids that leave a crossing the wrong way round.",
    )
    max_people: int = setting(
        30,
        "With `tracker: unmix`, the most people in one batch. Leave room: about twice as many "
        "as there are. Time grows with it.",
        ge=1,
        le=200,
    )
    batch_boxes: int = setting(
        6000,
        "With `tracker: unmix`, the boxes that fill a batch. More gives steadier identities; "
        "fewer gives earlier results in less memory.",
        ge=50,
        le=30_000,
    )
    min_score: float = setting(
        0.3, "With `tracker: unmix`, boxes that score less are ignored.", ge=0, le=1
    )
