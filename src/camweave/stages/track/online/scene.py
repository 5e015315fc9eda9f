"""What the online tracker learns about its camera, and the window then uses too.

Lengths are in heights of the person's box, so nothing depends on resolution or distance.
"""

import math

import numpy as np

from camweave.core.records import Floats
from camweave.stages.track.compiled import Record, inner

SCENE = np.dtype(
    [
        ("noise", "f8", 4),  # the spread of a clear, sure box's pose
        ("speed", "f8", 4),  # the spread of the pose's change in a second
        ("agility", "f8"),  # what a velocity's variance gains a second, over the squared speed
        ("usual_cost", "f8"),  # of a clear box that continues a track
        ("interval", "f8"),  # seconds between frames
        ("same", "f8"),  # the mean distance from a track's look to its next box's
        ("different", "f8"),  # and to other people's boxes
        ("samples", "f8"),
        ("hold_seconds", "f8"),
    ],
    align=True,
)

_SLOWEST_RATE = 0.004
_MEDIAN_SQUARED_ERROR = 0.4
_LEAST_NOISE = 0.015
_MOST_NOISE = 0.07
_LEAST_SPEED_ACROSS = 0.3
_LEAST_SPEED_DOWN = 0.06
_LEAST_GROWTH = 0.03
_WALKING_SPEED = 0.15
_LEAST_AGILITY = 0.1
_MOST_AGILITY = 1.5


def new_scene(hold_seconds: float) -> Record:
    """The beliefs before anybody has been seen."""
    noise, speed = (0.035, 0.035, 0.1, 0.06), (0.5, 0.2, 0.06, 0.06)
    return np.rec.array([(noise, speed, 0.15, -8.0, 0.1, 0.25, 0.6, 0, hold_seconds)], SCENE)[0]


@inner
def learning_rate(scene: Record) -> float:
    return float(max(1 / (scene.samples + 10), _SLOWEST_RATE))


@inner
def learn_noise(scene: Record, axis: int, squared_error: float) -> None:
    """Step towards the noise at which half of the normalised errors are as large as expected."""
    step = 2 * learning_rate(scene)
    noise = scene.noise[axis] * math.exp(step if squared_error > _MEDIAN_SQUARED_ERROR else -step)
    per_centre = 1 if axis < 2 else 2.5 if axis == 2 else 1.5  # a size is noisier than a centre
    scene.noise[axis] = min(max(noise, _LEAST_NOISE * per_centre), _MOST_NOISE * per_centre)


@inner
def learn_speed(scene: Record, state: Floats, height: float) -> None:
    """Learn how fast walkers cross the picture, descend it, and grow."""
    if math.hypot(state[0, 1], state[1, 1]) < _WALKING_SPEED * height:
        return
    rate = learning_rate(scene)
    for axis, least in ((0, _LEAST_SPEED_ACROSS), (1, _LEAST_SPEED_DOWN), (3, _LEAST_GROWTH)):
        squared = (state[axis, 1] ** 2 + state[axis, 4] / 2) / (height**2 if axis < 2 else 1.0)
        mean = (1 - rate) * scene.speed[axis] ** 2 + rate * squared
        scene.speed[axis] = max(math.sqrt(mean), least)
    scene.speed[2] = scene.speed[3]


@inner
def learn_agility(scene: Record, change: float, seconds: float) -> None:
    """Learn how sharply people turn, from a change in velocity across, in heights a second."""
    sample = min((change / scene.speed[0]) ** 2 / seconds, 5 * scene.agility)
    rate = min(learning_rate(scene) * seconds / scene.interval, 0.05)
    agility = scene.agility + rate * (sample - scene.agility)
    scene.agility = min(max(agility, _LEAST_AGILITY), _MOST_AGILITY)
