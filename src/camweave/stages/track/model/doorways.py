"""Where people come and go: a kernel density of the latest arrivals and departures.

A doorway here is any such spot, and counts for more the busier it is. The kernel is as wide as the
person is tall, so a few steps from a near camera take in most of its picture.
"""

import math

from camweave.core.records import Floats
from camweave.estimation.compiled import Record, inner
from camweave.stages.track.model.scene import EVENTS


@inner
def note_event(time: float, pose: Floats, length: float, scene: Record) -> None:
    """Someone has come or gone with this pose."""
    event = scene.events[scene.event_count % EVENTS]
    event[0], event[1], event[2], event[3] = time, pose[0], pose[1], length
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
        count += math.exp(-squared / (2 * variance) - age)
    return float(count**2 / (count**2 + tuning.busy**2))
