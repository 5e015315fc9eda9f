"""The tuned numbers of the zones stage."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ZoneParameters:
    # How far past an edge a step must go to count. More ignores more jitter, and counts later.
    margin_metres: float = 0.15
    # The same in a picture, in sizes of the person's box: the root of its area is about a metre.
    margin_sizes: float = 0.1
    # Whoever is unseen for longer has left their zones, at the time when they were last seen.
    lost_seconds: float = 3.0
    # How long a person's track must be unseen before another of their tracks takes its place.
    handover_seconds: float = 0.5


DEFAULTS = ZoneParameters()
