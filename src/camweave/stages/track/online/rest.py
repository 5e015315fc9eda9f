"""People who sit or stand in one spot, whom a detector may miss for minutes."""

import math

from camweave.core.records import Floats
from camweave.estimation.boxes import apart
from camweave.estimation.compiled import Record, Records, inner
from camweave.stages.track.model.motion import VALUE


def vacate(tracks: Records, vacant: Floats, scene: Record) -> None:
    """End the rest of the tracks that are where the detector knows nobody to be."""
    last = tracks["last"]
    gone = last["resting"] & ~apart(last["box"], vacant, scene["rest"]["vacant_overlap"])
    last["resting"][gone], last["hold_seconds"][gone] = False, scene["hold_seconds"]


@inner
def note_rest(track: Record, rectangle: Record, scene: Record) -> None:
    """Count an updated track's time at rest, and mark the rectangle that it is taking."""
    tuning, seconds = scene.rest, rectangle.time - track.last.time
    way = _way_from_spot(track, track.state.mean[:, VALUE], rectangle.length)
    beyond = max(way - tuning.radius, 0.0)
    pull = beyond / way if beyond else min(scene.interval / tuning.settling_seconds, 1.0)
    for axis in range(4):
        track.spot[axis] += pull * (track.state.mean[axis, VALUE] - track.spot[axis])
    believed = track.confirmed and track.evidence > 0 and scene.rest_hold_seconds > 0
    rested = believed * (track.rest_seconds + seconds) * math.exp(-beyond / tuning.fading)
    track.rest_seconds = rested
    if rectangle.score < 0:  # posture and furniture keep a score low for as long as they last
        rectangle.score /= 1 + rested / tuning.weak_seconds
    hold = min(tuning.hold_factor * rested, scene.rest_hold_seconds)
    still = _way_from_spot(track, rectangle.pose, rectangle.length) < tuning.still
    # Someone at the side may step out at once, and foreground never misses a person who is there.
    missable = not (rectangle.truncated[0] or rectangle.occupancy)
    if still and missable and rested > tuning.min_seconds and hold > scene.hold_seconds:
        rectangle.resting, rectangle.hold_seconds = True, hold


@inner
def _way_from_spot(track: Record, pose: Floats, length: float) -> float:
    """In heights. A change of size moves each side by half as much."""
    squared = 0.0
    for axis in range(4):
        unit = length if axis < 2 else 2.0
        squared += ((pose[axis] - track.spot[axis]) / unit) ** 2
    return math.sqrt(squared)
