"""The constant-velocity Kalman filter and its Rauch-Tung-Striebel smoother, on real time steps.

A state's mean holds d positions, then their d velocities; its covariance is (2d, 2d). The algebra
is in `predict_axis`, `update_component` and `smooth_state`, which compiled code calls on one state,
in place. `predict`, `update` and `smooth` run them from Python over a batch of n states: their
arguments broadcast along the first axis, and their results are new arrays.
"""

from typing import TypeAlias

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.compiled import inlined, kernel

Gaussian: TypeAlias = tuple[Floats, Floats]
"""A mean and its covariance, or a batch of them."""


def transition(dimensions: int, seconds: float) -> Floats:
    """The (2d, 2d) matrix F that moves a state on."""
    return np.eye(2 * dimensions) + seconds * np.eye(2 * dimensions, k=dimensions)


def predict(
    mean: Floats, covariance: Floats, seconds: float, process_noise: "Floats | float"
) -> Gaussian:
    """Move (n, 2d) states on by `seconds` under white-noise acceleration.

    `process_noise` is the variance that a velocity gains in a second; it broadcasts to (n, d).
    """
    ((mean, covariance),) = _copies((mean, covariance))
    process_noise = np.full((len(mean), mean.shape[1] // 2), process_noise, float)
    _predict_each(mean, covariance, float(seconds), process_noise)
    return mean, covariance


def update(mean: Floats, covariance: Floats, measured: Floats, noise: Floats) -> Gaussian:
    """Take in (n, m) measurements of the states' first m components, with (n, m, m) noise."""
    # Correlated noise cannot be taken in one component at a time. So the measurement joins the
    # state, noise and all, and its components are then observed exactly.
    size = mean.shape[1]
    joint = np.arange(size + measured.shape[1]) % size
    state = mean[:, joint], covariance[..., joint[:, None], joint]
    (mean, covariance), (measured, noise) = _copies(state, (measured, noise))
    covariance[:, size:, size:] += noise
    _observe_each(mean, covariance, measured)
    return mean[:, :size].copy(), covariance[:, :size, :size].copy()


def smooth(
    mean: Floats,
    covariance: Floats,
    later_mean: Floats,
    later_covariance: Floats,
    seconds: float,
    process_noise: "Floats | float",
) -> Gaussian:
    """One backward step: filtered states, given the smoothed ones `seconds` later."""
    state, later = _copies((mean, covariance), (later_mean, later_covariance))
    predicted = predict(*state, seconds, process_noise)
    _smooth_each(state, predicted, later, float(seconds), np.empty((2, *covariance.shape[-2:])))
    return state


@inlined
def predict_axis(
    mean: Floats, covariance: Floats, axis: int, seconds: float, process_noise: float
) -> None:
    """x = F x and P = F P F' + Q, for one position and its velocity. Axes may go in any order."""
    position, velocity = axis, axis + len(mean) // 2
    mean[position] += seconds * mean[velocity]
    for other in range(len(mean)):
        covariance[position, other] += seconds * covariance[velocity, other]
    for other in range(len(mean)):
        covariance[other, position] += seconds * covariance[other, velocity]
    gained = process_noise * seconds
    covariance[position, position] += gained * seconds * seconds / 3
    covariance[position, velocity] += gained * seconds / 2
    covariance[velocity, position] += gained * seconds / 2
    covariance[velocity, velocity] += gained


@inlined
def update_component(
    mean: Floats, covariance: Floats, component: int, measured: float, noise: float
) -> None:
    """Take in a measurement z of component k with variance r.

    With the gain K = P[:, k] / (P[k, k] + r): x += K (z - x[k]) and P -= K P[k, :].
    """
    precision = 1 / (covariance[component, component] + noise)
    innovation = measured - mean[component]
    for row in range(len(mean)):
        gain = covariance[row, component] * precision
        mean[row] += gain * innovation
        for column in range(len(mean)):
            if row != component and column != component:
                covariance[row, column] -= gain * covariance[component, column]
    for row in range(len(mean)):  # last, since the others were worked out from these
        covariance[row, component] *= noise * precision
        covariance[component, row] = covariance[row, component]


@inlined
def smooth_state(
    state: Gaussian, predicted: Gaussian, later: Gaussian, seconds: float, work: Floats
) -> None:
    """Smooth a filtered state, given its prediction for `seconds` later and the smoothed one then.

    With the gain G = P F' inverse(P predicted): x += G (x later - x predicted) and
    P += G (P later - P predicted) G'. `work` is (2, 2d, 2d), and is overwritten.
    """
    mean, covariance = state
    predicted_mean, predicted_covariance = predicted
    later_mean, later_covariance = later
    size, factors, gain = len(mean), work[0], work[1]  # the gain is held transposed
    for row in range(size):
        for column in range(size):
            factors[row, column] = predicted_covariance[row, column]
            gain[row, column] = covariance[row, column]
            if row < size // 2:
                gain[row, column] += seconds * covariance[row + size // 2, column]
    _solve(factors, gain, size)
    for row in range(size):
        for i in range(size):
            mean[row] += gain[i, row] * (later_mean[i] - predicted_mean[i])
            for j in range(size):
                change = gain[i, row] * (later_covariance[i, j] - predicted_covariance[i, j])
                for column in range(size):
                    covariance[row, column] += change * gain[j, column]


@inlined
def _solve(matrix: Floats, right: Floats, size: int) -> None:
    """Turn `right` into inverse(matrix) right, spoiling `matrix`. A covariance needs no pivots."""
    for pivot in range(size):
        scale = 1 / matrix[pivot, pivot]
        for column in range(size):
            matrix[pivot, column] *= scale
            right[pivot, column] *= scale
        for row in range(size):
            factor = matrix[row, pivot] * (row != pivot)
            for column in range(size):
                matrix[row, column] -= factor * matrix[pivot, column]
                right[row, column] -= factor * right[pivot, column]


def _copies(*batches: Gaussian) -> list[Gaussian]:
    """Broadcast to one length, in new arrays: so the loops are compiled for one layout only."""
    count = np.broadcast(*(a for m, c in batches for a in (m[..., 0], c[..., 0, 0]))).size
    return [
        (np.full((count, m.shape[-1]), m, float), np.full((count, *c.shape[-2:]), c, float))
        for m, c in batches
    ]


@kernel
def _predict_each(mean: Floats, covariance: Floats, seconds: float, process_noise: Floats) -> None:
    for row in range(len(mean)):
        for axis in range(process_noise.shape[1]):
            predict_axis(mean[row], covariance[row], axis, seconds, process_noise[row, axis])


@kernel
def _observe_each(mean: Floats, covariance: Floats, last: Floats) -> None:
    """Condition each state on the exact values of its last components."""
    first = mean.shape[1] - last.shape[1]
    for row in range(len(mean)):
        for index in range(last.shape[1]):
            update_component(mean[row], covariance[row], first + index, last[row, index], 0.0)


@kernel
def _smooth_each(
    states: Gaussian, predicted: Gaussian, later: Gaussian, seconds: float, work: Floats
) -> None:
    for row in range(len(states[0])):
        smooth_state(_row(states, row), _row(predicted, row), _row(later, row), seconds, work)


@inlined
def _row(batch: Gaussian, row: int) -> Gaussian:
    return batch[0][row], batch[1][row]
