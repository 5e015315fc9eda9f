"""A track's boxes with hindsight: the Kalman smoother, reweighted so as to distrust outliers."""

import math

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation import kalman
from camweave.estimation.compiled import Record, Records, inlined, inner, kernel
from camweave.stages.track.mcmc.cover import Cover
from camweave.stages.track.model import motion
from camweave.stages.track.model.motion import STATE, VALUE

_VAGUE = 100.0  # a first rectangle's prior is so many times its noise


def smooth(cover: Cover, paths: Ints, priors: Records) -> tuple[Records, Records]:
    """Smoothed and filtered (tracks, columns) states, from each path's first rectangle on.

    `priors` are the anchors' filtered states.
    """
    predicted, filtered, smoothed = np.zeros((3, *paths.shape), STATE)
    steps, work = np.empty(len(cover.times)), np.empty((2, 2, 2))
    _smooth(cover, paths, priors, predicted, filtered, smoothed, steps, work)
    return smoothed, filtered


@kernel
def _smooth(
    cover: Cover,
    paths: Ints,
    priors: Records,
    predicted: Records,
    filtered: Records,
    smoothed: Records,
    steps: Floats,
    work: Floats,
) -> None:
    for row in range(len(paths)):
        path, first = paths[row], 0
        while path[first] < 0:
            first += 1
        if first == 0:
            motion.copy_state(filtered[row, 0], priors[path[0]])
        states = predicted[row], filtered[row], smoothed[row]
        for attempt in range(cover.scenes[0].smoothing.passes):
            _forward(cover, path, first, states, steps, attempt > 0)
            _backward(steps, max(first, 1), states, work)


@inner
def _forward(
    cover: Cover, path: Ints, first: int, states: Records, steps: Floats, robust: bool
) -> None:
    """Filter a path, and note in `steps` the seconds predicted before each column.

    With `robust`, a rectangle far from the last pass's answer counts for less.
    """
    (predicted, filtered, smoothed), scene = states, cover.scenes[0]
    last = cover.rectangles[path[first]]
    time = last.time
    for column in range(max(first, 1), len(path)):
        state = filtered[column]
        if column == first:
            motion.start(state, last, scene)
            for axis in range(4):
                state.covariance[axis, VALUE, VALUE] *= _VAGUE  # it is taken in like any other
        else:
            motion.copy_state(state, filtered[column - 1])
            steps[column] = motion.moving_seconds(last, time, cover.times[column], scene)
            motion.predict(state, steps[column], last, scene)
        time = cover.times[column]
        motion.copy_state(predicted[column], state)
        if path[column] < 0:
            continue
        last, estimate = cover.rectangles[path[column]], smoothed[column] if robust else state
        for axis in range(4):
            noise = motion.measurement_noise(estimate, axis, last, scene)
            if robust:
                noise += motion.squared_error(estimate, axis, last) / scene.smoothing.outlier
            repeats = math.hypot(1, scene.smoothing.error_seconds[axis] / scene.interval)
            motion.update_axis(state, axis, last.pose[axis], noise * repeats)


@inner
def _backward(steps: Floats, first: int, states: Records, work: Floats) -> None:
    predicted, filtered, smoothed = states
    motion.copy_state(smoothed[-1], filtered[-1])
    for column in range(len(steps) - 2, first - 1, -1):
        state, seconds = smoothed[column], steps[column + 1]
        motion.copy_state(state, filtered[column])
        for axis in range(4):
            ahead, later = _axis(predicted[column + 1], axis), _axis(smoothed[column + 1], axis)
            kalman.smooth_state(_axis(state, axis), ahead, later, seconds, work)


@inlined
def _axis(state: Record, axis: int) -> kalman.Gaussian:
    return state.mean[axis], state.covariance[axis]
