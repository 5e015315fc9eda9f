"""The motion likelihood (Yu and Medioni, eq. 14 to 17): noise models for the Kalman filter.

Each of the four axes of a pose has a filter of its own. Costs are negative log-densities, with
lengths in heights of the box.
"""

import math

import numpy as np

from camweave.estimation import kalman
from camweave.estimation.compiled import Record, inlined, inner

STATE = np.dtype([("mean", "f8", (4, 2)), ("covariance", "f8", (4, 2, 2))])
VALUE, VELOCITY = range(2)


@inner
def start(state: Record, rectangle: Record, scene: Record) -> None:
    for axis in range(4):
        state.mean[axis, VALUE], state.mean[axis, VELOCITY] = rectangle.pose[axis], 0.0
        covariance = state.covariance[axis]
        covariance[VALUE, VALUE] = _box_variance(axis, rectangle, scene)
        covariance[VALUE, VELOCITY] = covariance[VELOCITY, VALUE] = 0.0
        covariance[VELOCITY, VELOCITY] = _speed(axis, rectangle, scene) ** 2


@inner
def moving_seconds(last: Record, start: float, end: float, scene: Record) -> float:
    """How far to predict for the time from `start` to `end`, both after the rectangle `last`.

    Someone who is lost at rest stays where they were, and their filter with them.
    """
    if not last.resting:
        return end - start
    stop = last.time + max(scene.rest.moving_seconds, 2 * scene.interval)
    return float(min(end, stop) - min(start, stop))


@inner
def seconds_between(a: Record, b: Record, scene: Record) -> float:
    """`moving_seconds` from one rectangle to another; negative where the second is earlier."""
    if b.time < a.time:
        return -moving_seconds(b, b.time, a.time, scene)
    return moving_seconds(a, a.time, b.time, scene)


@inner
def predict(state: Record, seconds: float, last: Record, scene: Record) -> None:
    """Move on by `seconds`. `last` is the track's latest rectangle."""
    # Perspective makes someone near turn faster.
    relative_noise = max(scene.process_noise, scene.motion.near_process_noise * last.nearness)
    for axis in range(4):
        process_noise = relative_noise * _speed(axis, last, scene) ** 2
        kalman.predict_axis(state.mean[axis], state.covariance[axis], 0, seconds, process_noise)
        walk = scene.random_walk[axis] * (last.noise_scale * _unit(axis, last)) ** 2
        if axis >= 2 and last.truncated[axis - 2]:
            walk += scene.motion.truncated_walk
        state.covariance[axis, VALUE, VALUE] += walk * seconds


@inner
def update(state: Record, rectangle: Record, scene: Record) -> None:
    """Take in a rectangle.

    A jump may be the box's error, or a lasting change of posture or of what hides the person. So
    its variance is shared between the measurement and the state, as this camera's jumps have
    turned out, and the next box decides.
    """
    for axis in range(4):
        noise = measurement_noise(state, axis, rectangle, scene)
        expected = variance(state, axis) + noise
        excess = max(squared_error(state, axis, rectangle) / scene.motion.jump - expected, 0.0)
        lasting = max(scene.lasting[axis % 2], 0.0)
        moved = lasting * _side_variance(state, axis, rectangle, scene)
        moved += excess * (scene.motion.lasting_centre if axis < 2 else lasting)
        state.covariance[axis, VALUE, VALUE] += moved
        update_axis(state, axis, rectangle.pose[axis], noise + excess - moved)


@inlined
def update_axis(state: Record, axis: int, measured: float, noise: float) -> None:
    kalman.update_component(state.mean[axis], state.covariance[axis], VALUE, measured, noise)


@inner
def measurement_noise(state: Record, axis: int, rectangle: Record, scene: Record) -> float:
    noise = _box_variance(axis, rectangle, scene) + _side_variance(state, axis, rectangle, scene)
    if axis < 2:
        noise += (scene.motion.jitter_frames * scene.interval * state.mean[axis, VELOCITY]) ** 2
    return noise


@inner
def cost(state: Record, rectangle: Record, scene: Record) -> float:
    """Eq. 17 for a predicted state, with Student's tails in place of the Gaussian's."""
    centre_freedom, size_freedom = scene.motion.centre_freedom, scene.motion.size_freedom
    volume = centre = size = 1.0
    for axis in range(4):
        spread = variance(state, axis) + measurement_noise(state, axis, rectangle, scene)
        volume *= spread / _unit(axis, rectangle) ** 2
        if axis < 2:
            centre *= 1 + squared_error(state, axis, rectangle) / (spread * centre_freedom)
        else:
            size *= 1 + squared_error(state, axis, rectangle) / (spread * size_freedom)
    tails = (centre_freedom + 1) * math.log(centre) + (size_freedom + 1) * math.log(size)
    return float(math.log(volume) + tails) / 2


@inner
def gap_cost(seconds: float, last: Record, rectangle: Record, scene: Record) -> float:
    """The cost of going unseen for this long between two rectangles.

    A frame that was not examined, or was too dark, is no miss.
    """
    missed = seconds - max(rectangle.step_seconds, scene.interval)
    if missed < scene.interval / 2 or last.dark:
        return 0.0
    tuning = scene.motion
    if last.resting:
        missed = min(missed, scene.rest.moving_seconds)
    rate = tuning.gap_cost_a_second + tuning.doorway_gap_cost * max(last.doorway, rectangle.doorway)
    return float(tuning.gap_cost * math.log(1 + 2 * missed / scene.interval) + rate * missed)


@inner
def within_gate(a: Record, b: Record, scene: Record) -> bool:
    """Whether one person could be in both rectangles, with none between."""
    seconds, tuning = abs(seconds_between(a, b, scene)), scene.motion
    held = abs(b.time - a.time) <= (a.hold_seconds if a.time < b.time else b.hold_seconds)
    reach = (tuning.gate_heights + tuning.gate_speed * seconds) * max(a.length, b.length)
    near = (a.pose[0] - b.pose[0]) ** 2 + (a.pose[1] - b.pose[1]) ** 2 < reach**2
    alike = abs(a.pose[3] - b.pose[3]) < tuning.gate_growth or a.truncated[1] or b.truncated[1]
    return bool(held and near and alike)


@inner
def variance(state: Record, axis: int) -> float:
    return float(state.covariance[axis, VALUE, VALUE])


@inner
def copy_state(target: Record, state: Record) -> None:
    for axis in range(4):
        for row in range(2):
            target.mean[axis, row] = state.mean[axis, row]
            for column in range(2):
                target.covariance[axis, row, column] = state.covariance[axis, row, column]


@inner
def _unit(axis: int, rectangle: Record) -> float:
    """What the scene's figures are multiplied by: centres are in pixels, sizes are logarithms."""
    return float(rectangle.length) if axis < 2 else 1.0


@inner
def _box_variance(axis: int, rectangle: Record, scene: Record) -> float:
    return float((scene.noise[axis] * rectangle.noise_scale * _unit(axis, rectangle)) ** 2)


@inner
def _side_variance(state: Record, axis: int, rectangle: Record, scene: Record) -> float:
    """A box of the wrong size usually has one wrong side, which moves its centre as well."""
    if axis >= 2:
        return 0.0
    wrong = squared_error(state, axis + 2, rectangle) * rectangle.box[axis + 2] ** 2
    return float(scene.motion.size_to_centre * wrong)


@inner
def _speed(axis: int, rectangle: Record, scene: Record) -> float:
    """The standard deviation of a velocity. Perspective makes someone near sink and grow faster."""
    least = scene.motion.near_speed[axis] * rectangle.nearness
    return float(max(scene.speed[axis], least) * _unit(axis, rectangle))


@inner
def squared_error(state: Record, axis: int, rectangle: Record) -> float:
    return float((rectangle.pose[axis] - state.mean[axis, VALUE]) ** 2)
