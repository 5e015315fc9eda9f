"""The online tracker's table of tracks. A second array holds each row's running embedding."""

import math

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.compiled import Record, inner
from camweave.stages.track.model.motion import STATE, VALUE
from camweave.stages.track.model.rectangles import RECTANGLE

TRACK = np.dtype(
    [
        ("serial", "i8"),  # 0 for an empty row
        ("state", STATE),  # at the newest frame
        ("last", RECTANGLE),  # the latest that it took
        ("source", "i8"),  # that one's row in the newest frame, or -1
        ("hits", "i8"),
        ("evidence", "f8"),  # seconds of sure boxes, less those of weak ones
        ("first", RECTANGLE),
        ("spot", "f8", 4),  # the pose about which it rests,
        ("rest_seconds", "f8"),  # and for how long
        ("errors", "f8", 4),  # of its last prediction
        ("jumps", "f8", (2, 3)),  # in width and height, awaiting judgement: time or NaN, from, to
        ("earlier_time", "f8"),  # a recent time, for measuring manoeuvres,
        ("earlier_velocity", "f8", 2),  # and its velocity then
        ("hint_time", "f8"),  # when another camera last saw it and this one did not
        ("reported", "?"),  # in the newest frame
        ("confirmed", "?"),  # in any frame, and so it has an id
        ("walks", "?"),  # it is away from where it began
        ("arrived", "?"),  # it has been, once confirmed
        ("proven", "?"),  # that, or it has had a sure box
    ],
    align=True,
)


@inner
def expected_area(track: Record) -> float:
    return math.exp(track.state.mean[2, VALUE] + track.state.mean[3, VALUE])


@inner
def area_within(track: Record, box: Floats) -> float:
    """How much of a track's expected box lies in another box."""
    area, mean = 1.0, track.state.mean
    for axis in range(2):
        centre, half = mean[axis, VALUE], math.exp(mean[axis + 2, VALUE]) / 2
        side = min(centre + half, box[axis] + box[axis + 2]) - max(centre - half, box[axis])
        area *= max(side, 0.0)
    return area
