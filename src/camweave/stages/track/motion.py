"""The motion likelihood: a constant-velocity Kalman filter (Yu and Medioni, eq. 14 to 17).

This is `maths.kalman` with the four axes of a pose kept apart, so that a step is a few scalar
operations. A state is (4, 5): for each axis its value and velocity, the value's variance, their
covariance and the velocity's variance. Costs are negative log-densities in heights of the box.
"""

import math

from camweave.core.records import Floats
from camweave.stages.track.compiled import Record, inner

VALUE, VELOCITY, VARIANCE, COVARIANCE, VELOCITY_VARIANCE = range(5)

# A box also wanders about its person, the more so in a crowd: variances gained in a second.
CENTRE_SWAY = 0.0003
_SIZE_SWAY = 0.0012
_CUT_SWAY = 0.1  # of a size that the picture's edge cuts
_CENTRE_TAILS = 5.0  # degrees of freedom of Student's t
_SIZE_TAILS = 4.0
_OUTLIER = 4.0  # squared normalised error beyond which a size pulls no harder
_ONE_SIDED = 0.15
# Perspective makes someone near sink, grow and turn faster: the least of each, by nearness.
_NEAR_SPEED_DOWN = 0.7
_NEAR_GROWTH = 0.6
_NEAR_AGILITY = 3.0
_JITTER = 0.15  # of a picture's true time about its stamp, in frames
_GAP_COST = 0.8
_GAP_COST_A_SECOND = 0.6
_REACH_HEIGHTS = 0.7
_TOP_SPEED = 2.5  # heights a second: a run
_MOST_GROWTH = 0.9


@inner
def unit(axis: int, rectangle: Record) -> float:
    """What the scene's figures are multiplied by: centres are in pixels, sizes are logarithms."""
    return float(rectangle.box[3]) if axis < 2 else 1.0


@inner
def _speed(axis: int, rectangle: Record, scene: Record) -> float:
    """The spread of a pose's velocity."""
    near = 0.0 if axis == 0 else _NEAR_SPEED_DOWN if axis == 1 else _NEAR_GROWTH
    return float(max(scene.speed[axis], near * rectangle.nearness) * unit(axis, rectangle))


@inner
def are_neighbours(a: Record, b: Record, scene: Record) -> bool:
    """Whether one person could be in both rectangles, with none between."""
    seconds = abs(b.time - a.time)
    reach = (_REACH_HEIGHTS + _TOP_SPEED * seconds) * max(a.box[3], b.box[3])
    near = (a.pose[0] - b.pose[0]) ** 2 + (a.pose[1] - b.pose[1]) ** 2 < reach**2
    alike = abs(a.pose[3] - b.pose[3]) < _MOST_GROWTH or a.cut[1] or b.cut[1]
    return bool(seconds <= scene.hold_seconds and near and alike)


@inner
def gap_cost(seconds: float, last: Record, rectangle: Record, scene: Record) -> float:
    """The cost of going unseen for this long between two rectangles.

    A frame that was not examined, or was too dark, is no miss.
    """
    missed = seconds - max(rectangle.wait, scene.interval)
    if missed < scene.interval / 2 or last.dark:
        return 0.0
    return float(
        _GAP_COST * math.log(1 + 2 * missed / scene.interval) + _GAP_COST_A_SECOND * missed
    )


@inner
def start(state: Floats, rectangle: Record, scene: Record) -> None:
    for axis in range(4):
        scale = unit(axis, rectangle)
        state[axis, VALUE] = rectangle.pose[axis]
        state[axis, VARIANCE] = (scene.noise[axis] * rectangle.blur * scale) ** 2
        state[axis, VELOCITY] = state[axis, COVARIANCE] = 0.0
        state[axis, VELOCITY_VARIANCE] = _speed(axis, rectangle, scene) ** 2


@inner
def copy_state(target: Floats, state: Floats) -> None:
    for axis in range(4):
        for part in range(5):
            target[axis, part] = state[axis, part]


@inner
def predict(state: Floats, seconds: float, last: Record, scene: Record) -> None:
    """Move on under white-noise acceleration. `last` is the track's latest rectangle."""
    agility = max(scene.agility, _NEAR_AGILITY * last.nearness)
    for axis in range(4):
        scale = unit(axis, last)
        gained = agility * _speed(axis, last, scene) ** 2 * seconds
        sway = (CENTRE_SWAY if axis < 2 else _SIZE_SWAY) * (last.blur * scale) ** 2
        if axis >= 2 and last.cut[axis - 2]:
            sway += _CUT_SWAY
        shear = state[axis, VELOCITY_VARIANCE] * seconds
        state[axis, VALUE] += state[axis, VELOCITY] * seconds
        state[axis, VARIANCE] += seconds * (
            2 * state[axis, COVARIANCE] + shear + gained * seconds / 3 + sway
        )
        state[axis, COVARIANCE] += shear + gained * seconds / 2
        state[axis, VELOCITY_VARIANCE] += gained


@inner
def noise_variance(state: Floats, axis: int, rectangle: Record, scene: Record) -> float:
    """A box of the wrong size usually has one wrong side, which moves its centre as well."""
    variance = (scene.noise[axis] * rectangle.blur * unit(axis, rectangle)) ** 2
    if axis < 2:
        wrong = (rectangle.pose[axis + 2] - state[axis + 2, VALUE]) * rectangle.box[axis + 2]
        variance += _ONE_SIDED * wrong**2 + (_JITTER * scene.interval * state[axis, VELOCITY]) ** 2
    return float(variance)


@inner
def motion_cost(state: Floats, rectangle: Record, scene: Record) -> float:
    """Eq. 17 for a predicted state, with Student's tails in place of the Gaussian's."""
    volume = centre = size = 1.0
    for axis in range(4):
        variance = state[axis, VARIANCE] + noise_variance(state, axis, rectangle, scene)
        squared = (rectangle.pose[axis] - state[axis, VALUE]) ** 2 / variance
        volume *= variance / unit(axis, rectangle) ** 2
        if axis < 2:
            centre *= 1 + squared / _CENTRE_TAILS
        else:
            size *= 1 + squared / _SIZE_TAILS
    tails = (_CENTRE_TAILS + 1) * math.log(centre) + (_SIZE_TAILS + 1) * math.log(size)
    return (math.log(volume) + tails) / 2


@inner
def correct_axis(state: Floats, axis: int, measured: float, noise: float) -> None:
    variance, covariance = state[axis, VARIANCE], state[axis, COVARIANCE]
    precision = 1 / (variance + noise)
    pull = (measured - state[axis, VALUE]) * precision
    state[axis, VALUE] += variance * pull
    state[axis, VELOCITY] += covariance * pull
    state[axis, VARIANCE] -= variance * variance * precision
    state[axis, COVARIANCE] -= variance * covariance * precision
    state[axis, VELOCITY_VARIANCE] -= covariance * covariance * precision


@inner
def correct(state: Floats, rectangle: Record, scene: Record) -> None:
    """Take in a rectangle. A size that is far off counts for less."""
    for axis in range(4):
        noise = noise_variance(state, axis, rectangle, scene)
        if axis >= 2:
            squared = (rectangle.pose[axis] - state[axis, VALUE]) ** 2
            noise *= max(squared / (state[axis, VARIANCE] + noise) / _OUTLIER, 1.0)
        correct_axis(state, axis, rectangle.pose[axis], noise)
