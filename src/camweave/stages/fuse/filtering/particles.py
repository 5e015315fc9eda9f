"""The Monte Carlo form of the mean-field fusion: Du and Piater's Algorithm 1.

The potential is Gaussian, so its expectation under a belief needs only that belief's mean, and an
iteration is linear in the particles. The likelihood enters each weight once, not once an iteration.
"""

import numpy as np
from scipy.special import softmax

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation import kalman
from camweave.stages.fuse.filtering.mean_field import CameraFactors, GaussianBeliefs, inverse, times
from camweave.stages.fuse.parameters import FuseParameters


class ParticleBeliefs(GaussianBeliefs):
    """Every belief is a set of samples. The base class keeps their moments."""

    def __init__(self, cameras: int, rng: np.random.Generator, parameters: FuseParameters) -> None:
        super().__init__(cameras, parameters)
        count = parameters.mean_field.particles
        self._rng, self._count = rng, count
        self._central: Floats = np.zeros((0, count, 4))
        self._local = np.zeros((0, cameras, count, 2))

    def add(self, mean: Floats, covariance: Floats) -> None:
        super().add(mean, covariance)
        central = mean[:, None] + self._draw(covariance)
        self._central = np.vstack([self._central, central])
        local = np.repeat(central[:, None, :, :2], self._local.shape[1], axis=1)
        self._local = np.vstack([self._local, local])

    def keep(self, rows: Bools) -> None:
        super().keep(rows)
        self._central, self._local = self._central[rows], self._local[rows]

    def predict(self, seconds: float) -> None:
        self._local += seconds * self.mean[:, None, None, 2:]
        _, noise = kalman.predict(self.mean, 0 * self.covariance, seconds, self._noise)
        self._central = self._central @ kalman.transition(2, seconds).T + self._draw(noise)
        super().predict(seconds)

    def widen(self, rows: Ints, covariances: Floats) -> None:
        super().widen(rows, covariances)
        self._central[rows] += self._draw(covariances)

    def update(self, information: Floats) -> None:
        factors = self.factors(information)
        local, fixed = self._propose(factors)
        matrix = self._total(factors, factors.potential)
        positions = self._central[..., :2]
        local_weights, mean = softmax(fixed, axis=1), self.mean
        for _ in range(self._parameters.most_iterations):
            # Eq. 14. The sum of the expected log potentials is one quadratic.
            messages = times(factors.potential, _mean(local, local_weights))
            vector = self._total(factors, messages) - times(matrix, self.mean[:, :2])
            offsets = positions - self.mean[:, None, :2]
            energy = (offsets @ vector[..., None])[..., 0] + _quadratic(offsets, matrix)
            weights = softmax(energy, axis=1)
            previous, mean = mean, _mean(self._central, weights)
            # Eq. 13.
            expected = _quadratic(local - mean[factors.people, None, :2], factors.potential)
            local_weights = softmax(fixed + expected, axis=1)
            if np.abs(mean - previous)[:, :2].max(initial=0) < self._parameters.tolerance_metres:
                break
        self.mean = mean
        self._finish(factors, _mean(local, local_weights), _covariance(local, local_weights))
        self._local[factors.people, factors.cameras] = self._resample(local, local_weights)
        self._central = self._regularise(self._resample(self._central, weights))

    def _propose(self, factors: CameraFactors) -> tuple[Floats, Floats]:
        """Layered importance sampling: half of a camera's samples come from its own past, and
        half from the centre's. Gives them with the part of their log weights that is fixed."""
        noise = inverse(factors.potential) + self.covariance[factors.people, :2, :2] / 4
        layers = self._local[factors.people, factors.cameras], self._central[factors.people, :, :2]
        half, even = self._count // 2, np.full((len(noise), self._count), 1 / self._count)
        local = np.hstack([layers[0][:, :half], layers[1][:, half:]]) + self._draw(noise)
        densities = []
        for layer in layers:  # each taken as a Gaussian, which keeps the cost linear
            spread = _covariance(layer, even) + noise
            density = _quadratic(local - layer.mean(1, keepdims=True), inverse(spread))
            densities.append(density - 0.5 * np.linalg.slogdet(spread)[1][:, None])
        target = (
            _quadratic(local - factors.measured[:, None], factors.likelihood)
            + _quadratic(local - factors.own[:, None], factors.own_link)
            + _quadratic(local - factors.central[:, None], factors.central_link)
        )
        return local, target - np.logaddexp(*densities)

    def _resample(self, samples: Floats, weights: Floats) -> Floats:
        """Systematic resampling of every row at once, in random order."""
        rows = np.arange(len(samples))[:, None]
        marks = (self._rng.random(rows.shape) + self._rng.permutation(self._count)) / self._count
        picks = np.searchsorted((weights.cumsum(1) + rows).ravel(), marks + rows)
        picks = np.clip(picks - rows * self._count, 0, self._count - 1)
        chosen: Floats = samples[rows, picks]
        return chosen

    def _regularise(self, samples: Floats) -> Floats:
        """Jitter the central samples, and stretch them to the marginal covariance."""
        samples = samples + self._draw(self.covariance / 4)
        samples -= samples.mean(1, keepdims=True)
        have = np.linalg.cholesky(samples.transpose(0, 2, 1) @ samples / self._count)
        stretch = np.linalg.cholesky(self.covariance) @ np.linalg.inv(have)
        spread: Floats = self.mean[:, None] + samples @ stretch.transpose(0, 2, 1)
        return spread

    def _draw(self, covariances: Floats) -> Floats:
        count, size, _ = covariances.shape
        roots = np.linalg.cholesky(covariances + 1e-12 * np.eye(size))
        draws: Floats = self._rng.standard_normal((count, self._count, size))
        return draws @ roots.transpose(0, 2, 1)


def _quadratic(offsets: Floats, precisions: Floats) -> Floats:
    """The (k, particles) exponents of Gaussians."""
    exponents: Floats = -0.5 * np.einsum("kpi,kpi->kp", offsets @ precisions, offsets)
    return exponents


def _mean(samples: Floats, weights: Floats) -> Floats:
    mean: Floats = (weights[:, None] @ samples)[:, 0]
    return mean


def _covariance(samples: Floats, weights: Floats) -> Floats:
    offsets = samples - _mean(samples, weights)[:, None]
    covariance: Floats = (offsets * weights[..., None]).transpose(0, 2, 1) @ offsets
    return covariance
