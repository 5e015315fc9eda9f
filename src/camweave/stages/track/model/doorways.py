"""Where people come or go: a kernel density of the latest arrivals, less that of the departures.

A doorway here is any such spot, and counts for more the busier it is. A track that breaks adds one
of each, so a crowd makes none.
"""

import math

from camweave.estimation.compiled import Record, inner
from camweave.stages.track.model.scene import EVENTS

ARRIVAL, DEPARTURE = 1.0, -1.0


@inner
def note_event(kind: float, rectangle: Record, scene: Record) -> None:
    """Someone has come or gone in this rectangle."""
    event = scene.events[scene.event_count % EVENTS]
    event[0], event[1], event[2] = rectangle.time, rectangle.pose[0], rectangle.pose[1]
    event[3], event[4] = rectangle.length, kind
    scene.event_count += 1


@inner
def busyness(rectangle: Record, scene: Record) -> float:
    """From 0, where nobody has come or gone, towards 1."""
    tuning, count = scene.doorways, 0.0
    for index in range(min(scene.event_count, EVENTS)):
        event = scene.events[index]
        squared = (event[1] - rectangle.pose[0]) ** 2 + (event[2] - rectangle.pose[1]) ** 2
        variance = tuning.spread**2 * event[3] * rectangle.length
        age = (rectangle.time - event[0]) / tuning.memory_seconds
        count += event[4] * math.exp(-squared / (2 * variance) - age)
    return float(count**2 / (count**2 + tuning.busy**2))
