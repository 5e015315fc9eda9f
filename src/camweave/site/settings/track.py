"""Settings under `track:`."""

from camweave.site.settings.base import Settings, setting


class Weights(Settings):
    """The weights of the sampler's energy, in units of its motion term. See `camweave learn`."""

    length: float = setting(1.5, "The reward for each rectangle in a track.", ge=0)
    tracks: float = setting(7.5, "The cost of starting a track away from the edges.", ge=0)
    uncovered: float = setting(10.0, "The cost of leaving a sure box out of every track.", ge=0)
    overlap: float = setting(4.0, "The cost of two tracks in the same place.", ge=0)
    appearance: float = setting(8.0, "The cost of a box that looks like someone else.", ge=0)


class TrackSettings(Settings):
    """The track stage."""

    delay_seconds: float = setting(
        4.0,
        "How long the sliding window works on a frame. More repairs and fills longer gaps, and"
        " makes the smoothed answer later.",
        "s",
        gt=0,
        le=30,
    )
    hold_seconds: float = setting(
        5.0,
        "How long someone may be hidden and keep their track. More risks giving it to another.",
        "s",
        gt=0,
        le=10,
    )
    rest_hold_seconds: float = setting(
        60.0,
        "The longest that someone who sits or stands still may go undetected and stay in the"
        " results. They get up to three times as long as they have rested. 0 turns it off.",
        "s",
        ge=0,
        le=600,
    )
    moves: int = setting(
        120,
        "How many changes the sampler tries for each track and second. Its CPU time follows.",
        ge=0,
    )
    weights: Weights = Weights()
