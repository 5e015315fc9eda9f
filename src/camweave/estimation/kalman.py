"""A constant-velocity Kalman filter over a batch of tracks, on real time steps.

A state is (n, 2d): d positions, then their d velocities. Its covariance is (n, 2d, 2d).
"""

import numpy as np

from camweave.core.records import Floats


def transition(dimensions: int, seconds: float) -> Floats:
    """The (2d, 2d) matrix that moves a state on."""
    return np.eye(2 * dimensions) + seconds * np.eye(2 * dimensions, k=dimensions)


def predict(
    mean: Floats, covariance: Floats, seconds: float, agility: "Floats | float"
) -> tuple[Floats, Floats]:
    """Move on by `seconds` under white-noise acceleration.

    `agility` is the variance that a velocity gains in a second; it broadcasts to (n, d).
    """
    d = mean.shape[1] // 2
    step = transition(d, seconds)
    covariance = step @ covariance @ step.T
    position, velocity = np.arange(d), np.arange(d, 2 * d)
    covariance[:, position, position] += agility * seconds**3 / 3
    covariance[:, position, velocity] += agility * seconds**2 / 2
    covariance[:, velocity, position] += agility * seconds**2 / 2
    covariance[:, velocity, velocity] += agility * seconds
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
