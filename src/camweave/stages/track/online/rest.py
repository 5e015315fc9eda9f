"""People who sit or stand in one spot, whom a detector may miss for minutes."""

import math

from camweave.estimation.compiled import Record, inner
from camweave.stages.track.model.motion import VALUE


@inner
def note_rest(track: Record, rectangle: Record, scene: Record) -> None:
    """Count an updated track's time at rest, and mark the rectangle that it is taking."""
    tuning, seconds = scene.rest, rectangle.time - track.last.time
    way = _way_from_spot(track, rectangle.length)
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
    still = way < tuning.still and not rectangle.truncated[0]
    if still and rested > tuning.min_seconds and hold > scene.hold_seconds:
        rectangle.resting, rectangle.hold_seconds = True, hold


@inner
def _way_from_spot(track: Record, length: float) -> float:
    """In heights. A change of size moves each side by half as much."""
    squared = 0.0
    for axis in range(4):
        unit = length if axis < 2 else 2.0
        squared += ((track.state.mean[axis, VALUE] - track.spot[axis]) / unit) ** 2
    return math.sqrt(squared)
