"""A constant-velocity Kalman filter over a batch of tracks, on real time steps.

A state is (n, 2d): d positions, then their d velocities. Its covariance is (n, 2d, 2d).
"""

import numpy as np

from camweave.core.records import Floats


def transition(dimensions: int, seconds: float) -> Floats:
    """The (2d, 2d) matrix that moves a state on."""
    return np.eye(2 * dimensions) + seconds * np.eye(2 * dimensions, k=dimensions)


def predict(
    mean: Floats, covariance: Floats, seconds: float, process_noise: "Floats | float"
) -> tuple[Floats, Floats]:
    """Move on by `seconds` under white-noise acceleration.

    `process_noise` is the variance that a velocity gains in a second; it broadcasts to (n, d).
    """
    d = mean.shape[1] // 2
    step = transition(d, seconds)
    covariance = step @ covariance @ step.T
    position, velocity = np.arange(d), np.arange(d, 2 * d)
    covariance[:, position, position] += process_noise * seconds**3 / 3
    covariance[:, position, velocity] += process_noise * seconds**2 / 2
    covariance[:, velocity, position] += process_noise * seconds**2 / 2
    covariance[:, velocity, velocity] += process_noise * seconds
    return mean @ step.T, covariance


def update(
    mean: Floats, covariance: Floats, measured: Floats, noise: Floats
) -> tuple[Floats, Floats]:
    """Take in (n, d) measured positions with (n, d, d) noise."""
    d = measured.shape[1]
    cross = covariance[:, :d]
    gain = np.linalg.solve(cross[:, :, :d] + noise, cross).transpose(0, 2, 1)
    correction = gain @ (measured - mean[:, :d])[..., None]
    return mean + correction[..., 0], covariance - gain @ cross


def smooth(
    mean: Floats,
    covariance: Floats,
    later_mean: Floats,
    later_covariance: Floats,
    seconds: float,
    process_noise: "Floats | float",
) -> tuple[Floats, Floats]:
    """One Rauch-Tung-Striebel step: a filtered state, given the smoothed one `seconds` later."""
    predicted, spread = predict(mean, covariance, seconds, process_noise)
    cross = transition(mean.shape[1] // 2, seconds) @ covariance
    gain = np.linalg.solve(spread, cross).transpose(0, 2, 1)
    correction = gain @ (later_mean - predicted)[..., None]
    change = gain @ (later_covariance - spread) @ gain.transpose(0, 2, 1)
    return mean + correction[..., 0], covariance + change
