"""One record of all that compiled code knows of a camera: what was learned, and the parameters.

Kernels take it as `scenes`, the array of one that is the record's `base`: Numba is slow to take
in a record with so many fields.
"""

from dataclasses import astuple

import numpy as np

from camweave.estimation.compiled import Record, record_fields
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.parameters import DEFAULTS, TrackParameters

EVENTS = 32

SCENE = np.dtype(
    [
        ("region", "f8", 4),  # the part of the picture that is looked at
        ("hold_seconds", "f8"),
        ("rest_hold_seconds", "f8"),
        # Learned by the online tracker. Lengths are in heights of the person's box.
        ("noise", "f8", 4),  # the standard deviation of a sure and visible box's pose
        ("random_walk", "f8", 4),  # the variance that it gains a second, about the person's
        ("speed", "f8", 4),  # the standard deviation of the pose's change in a second
        ("process_noise", "f8"),  # what a velocity's variance gains a second, over speed squared
        ("usual_cost", "f8"),  # of a visible box that continues a track
        ("interval", "f8"),  # seconds between frames
        ("same_distance", "f8"),  # the mean, from a track's embedding to its next box's
        ("different_distance", "f8"),  # and to other people's boxes
        ("samples", "f8"),  # how many boxes all this was learned from
        ("lasting", "f8", 2),  # the share of the jumps in width, and in height, that last
        ("jumps", "f8", 2),  # how many of them that was learned from
        ("events", "f8", (EVENTS, 5)),  # the latest comings and goings: time, x, y, length, kind
        ("event_count", "i8"),  # ever
        *record_fields(DEFAULTS),  # only their names and types
    ],
    align=True,
)


def new_scene(view: View, settings: TrackSettings, parameters: TrackParameters) -> Record:
    """The beliefs before anybody has been seen."""
    prior, holds = parameters.adaptation, (settings.hold_seconds, settings.rest_hold_seconds)
    motion = prior.noise, prior.random_walk, prior.speed, prior.process_noise, prior.usual_cost
    distances = prior.same_distance, prior.different_distance
    learned = *motion, prior.interval_seconds, *distances, 0, 0, 0, 0, 0
    return np.array([(view.region, *holds, *learned, *astuple(parameters))], SCENE)[0]
