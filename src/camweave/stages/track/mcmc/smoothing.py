"""A track's boxes with hindsight: a Rauch-Tung-Striebel smoother that distrusts outliers."""

import math

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.track import motion
from camweave.stages.track.compiled import Record, Records, inner, kernel
from camweave.stages.track.motion import COVARIANCE, VALUE, VARIANCE, VELOCITY, VELOCITY_VARIANCE

_PASSES = 3
_OUTLIER = 3.0  # squared normalised error at which a measurement counts half
# A detector makes much the same error for this long, so more frames than that add little.
_CENTRE_ERROR_SECONDS = 0.2
_SIZE_ERROR_SECONDS = 1.0


def smooth(
    rectangles: Records, paths: Ints, times: Floats, pasts: Floats, scene: Record
) -> tuple[Floats, Floats]:
    """Smoothed and filtered (tracks, columns, 4, 5) states, from each path's first rectangle on.

    `pasts` are the anchors' filtered states. Of the smoothed states only the means are valid.
    """
    smoothed, filtered = np.zeros((2, *paths.shape, 4, 5))
    _smooth(rectangles, paths, times, pasts, scene, smoothed, filtered, np.zeros_like(filtered[:1]))
    return smoothed, filtered


@kernel
def _smooth(
    rectangles: Records,
    paths: Ints,
    times: Floats,
    pasts: Floats,
    scene: Record,
    smoothed: Floats,
    filtered: Floats,
    room: Floats,
) -> None:
    for row in range(len(paths)):
        path, first = paths[row], 0
        while path[first] < 0:
            first += 1
        for attempt in range(_PASSES):
            last, time = rectangles[path[first]], rectangles[path[first]].time
            for column in range(first, len(path)):
                state = filtered[row, column]
                if column == 0:
                    motion.copy_state(state, pasts[path[0]])
                    continue
                if column == first:
                    motion.start(state, last, scene)
                    for axis in range(4):
                        state[axis, VARIANCE] *= 100  # it is taken in below, like any other
                else:
                    motion.copy_state(state, filtered[row, column - 1])
                    motion.predict(state, times[column] - time, last, scene)
                time = times[column]
                motion.copy_state(room[0, column], state)
                if path[column] >= 0:
                    last = rectangles[path[column]]
                    _correct(
                        state, smoothed[row, column] if attempt else state, last, attempt > 0, scene
                    )
            motion.copy_state(smoothed[row, len(path) - 1], filtered[row, len(path) - 1])
            for column in range(len(path) - 2, max(first, 1) - 1, -1):
                seconds = times[column + 1] - times[column]
                _look_back(
                    smoothed[row], filtered[row, column], room[0, column + 1], column, seconds
                )


@inner
def _correct(
    state: Floats, estimate: Floats, rectangle: Record, robust: bool, scene: Record
) -> None:
    """Take in a rectangle, weighted by how far it lies from the last pass's estimate."""
    for axis in range(4):
        noise = motion.noise_variance(estimate, axis, rectangle, scene)
        if robust:
            noise *= 1 + (rectangle.pose[axis] - estimate[axis, VALUE]) ** 2 / noise / _OUTLIER
        lasting = _CENTRE_ERROR_SECONDS if axis < 2 else _SIZE_ERROR_SECONDS
        noise *= math.hypot(1, lasting / scene.interval)
        motion.correct_axis(state, axis, rectangle.pose[axis], noise)


@inner
def _look_back(
    smoothed: Floats, now: Floats, predicted: Floats, column: int, seconds: float
) -> None:
    """One backward step: x + P F' inverse(P predicted) (x smoothed next - x predicted)."""
    for axis in range(4):
        _, _, variance, covariance, velocity_variance = predicted[axis]
        value = smoothed[column + 1, axis, VALUE] - predicted[axis, VALUE]
        velocity = smoothed[column + 1, axis, VELOCITY] - predicted[axis, VELOCITY]
        determinant = variance * velocity_variance - covariance**2
        a = (velocity_variance * value - covariance * velocity) / determinant
        b = (variance * velocity - covariance * value) / determinant + seconds * a
        own = now[axis]
        smoothed[column, axis, VALUE] = own[VALUE] + own[VARIANCE] * a + own[COVARIANCE] * b
        smoothed[column, axis, VELOCITY] = (
            own[VELOCITY] + own[COVARIANCE] * a + own[VELOCITY_VARIANCE] * b
        )
