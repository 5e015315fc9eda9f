"""Settings under `gossip:`."""

from typing import Literal

from camweave.site.settings.base import Settings, setting


class GossipSettings(Settings):
    """How the cameras exchange their appearance sums."""

    protocol: Literal["sharing", "averaging"] = setting(
        "sharing",
        "How each person's sums travel; the site's model is always learned by averaging. `sharing`"
        " passes on each camera's sums as they change. `averaging` mixes them all, over and over,"
        " which costs less only where very many cameras see the same few people.",
    )
    cycle_seconds: float = setting(0.5, "How often a camera contacts another.", "s", ge=0.01, le=60)
    bytes_per_second: float = setting(
        250_000.0, "The most that one node sends, on average.", "B/s", ge=1000
    )
    neighbours: dict[str, tuple[str, ...]] = setting(
        {}, "For each camera, the only ones that it may contact. A pair need be named only once."
    )
