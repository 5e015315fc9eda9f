"""Du and Piater's sequential mean-field fusion, with Gaussian beliefs.

Each person has a central state (position and velocity) and a position for each camera. A camera's
state is drawn to its measurement, to its own prediction, to the centre's prediction, and through a
Gaussian potential to the central state (eq. 13). The central state is drawn to its prediction and
to the cameras' states (eq. 14).

Measurements are (n, cameras, 2, 3) information: a precision matrix, then that matrix times the
measured position; zeros where a camera has no box. Half of a measurement's variance is put in the
likelihood, and half in the potential.
"""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation import kalman
from camweave.stages.fuse.tracks import AGILITY, JOLT

# The two links in time of every camera repeat what the centre's prediction already says. They are
# widened until all of them together carry at most this share of its weight.
_LINK_SHARE = 0.1
_FORGOTTEN_VARIANCE = 100.0


@dataclass(frozen=True, eq=False)
class Factors:
    """The Gaussian factors on k camera states, as (k, 2) means and (k, 2, 2) precisions."""

    people: Ints
    cameras: Ints
    measured: Floats
    likelihood: Floats
    potential: Floats
    own: Floats  # the camera's own prediction
    own_link: Floats
    central: Floats  # the centre's prediction
    central_link: Floats


class GaussianBeliefs:
    """With Gaussian factors, the fixed point of eqs. 13 and 14 has a closed form."""

    def __init__(self, cameras: int) -> None:
        self.mean: Floats = np.zeros((0, 4))
        self.covariance: Floats = np.zeros((0, 4, 4))
        self.local_mean = np.zeros((0, cameras, 2))
        self._local_covariance = np.zeros((0, cameras, 2, 2))

    def add(self, mean: Floats, covariance: Floats) -> None:
        shape = len(mean), *self._local_covariance.shape[1:]
        unknown = np.broadcast_to(_FORGOTTEN_VARIANCE * np.eye(2), shape)
        self.local_mean = np.vstack(
            [self.local_mean, np.broadcast_to(mean[:, None, :2], shape[:3])]
        )
        self._local_covariance = np.vstack([self._local_covariance, unknown])
        self.mean = np.vstack([self.mean, mean])
        self.covariance = np.vstack([self.covariance, covariance])

    def keep(self, rows: Bools) -> None:
        self.mean, self.covariance = self.mean[rows], self.covariance[rows]
        self.local_mean, self._local_covariance = (
            self.local_mean[rows],
            self._local_covariance[rows],
        )

    def predict(self, seconds: float) -> None:
        self.local_mean += seconds * self.mean[:, None, 2:]
        self._local_covariance += seconds * AGILITY * np.eye(2)
        self.mean, self.covariance = kalman.predict(self.mean, self.covariance, seconds, AGILITY)

    def jolt(self, rows: Ints, chances: Floats) -> None:
        """Widen the predictions of people who have probably not walked on smoothly."""
        self.covariance[rows] += chances[:, None, None] * JOLT

    def update(self, told: Floats) -> None:
        factors = self.factors(told)
        precision = factors.likelihood + factors.own_link + factors.central_link
        pull = (
            times(factors.likelihood, factors.measured)
            + times(factors.own_link, factors.own)
            + times(factors.central_link, factors.central)
        )
        local_covariance = inverse(precision + factors.potential)
        # Eq. 13 gives each camera's mean as a linear function of the centre's; put it in eq. 14.
        passed = factors.potential @ local_covariance
        stiffness = self.total(factors, passed @ precision)
        force = self.total(factors, times(passed, pull)) - times(stiffness, self.mean[:, :2])
        self.mean += times(self._gain(stiffness), force)
        pull += times(factors.potential, self.mean[factors.people, :2])
        self.finish(factors, times(local_covariance, pull), local_covariance)

    def factors(self, told: Floats) -> Factors:
        seen = told[..., 0, 0] + told[..., 1, 1] > 0
        people, cameras = np.nonzero(seen)
        central = self.mean[people, :2]
        # A box may say nothing along its ray; there it is taken to agree with the prediction.
        precision = told[seen][..., :2] + np.eye(2) / _FORGOTTEN_VARIANCE
        noise = inverse(precision)
        measured = times(noise, told[seen][..., 2] + central / _FORGOTTEN_VARIANCE)
        links = (2 * seen.sum(1) / _LINK_SHARE)[people, None, None]
        spread = links * (self.covariance[people, :2, :2] + noise / 2)
        own_link = inverse(spread + self._local_covariance[seen])
        return Factors(
            people,
            cameras,
            measured,
            2 * precision,
            2 * precision,
            self.local_mean[seen],
            own_link,
            central,
            inverse(spread),
        )

    def total(self, factors: Factors, values: Floats) -> Floats:
        """Sum values over each person's cameras."""
        table = np.zeros((*self.local_mean.shape[:2], *values.shape[1:]))
        table[factors.people, factors.cameras] = values
        totals: Floats = table.sum(1)
        return totals

    def finish(self, factors: Factors, local_mean: Floats, local_covariance: Floats) -> None:
        """Keep the cameras' beliefs, and give the central one an honest covariance.

        Mean field takes each camera's state as known, so its central precision is the sum of the
        potentials, however poor the measurements. The marginal has potential and likelihood in
        series instead, and nothing from the links in time, which bring no news.
        """
        self.local_mean[factors.people, factors.cameras] = local_mean
        self._local_covariance[factors.people, factors.cameras] = local_covariance
        stiffness = self.total(factors, factors.likelihood / 2)
        covariance = self.covariance - self._gain(stiffness) @ stiffness @ self.covariance[:, :2]
        self.covariance = (covariance + covariance.transpose(0, 2, 1)) / 2

    def _gain(self, stiffness: Floats) -> Floats:
        """The first two columns of the central covariance after adding this precision."""
        spread = self.covariance[:, :, :2]
        gain: Floats = spread @ inverse(np.eye(2) + stiffness @ spread[:, :2])
        return gain


def inverse(matrices: Floats) -> Floats:
    """Of (k, 2, 2) matrices; several times faster than LAPACK at this size."""
    determinants = matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    adjugates = matrices[:, ::-1, ::-1].transpose(0, 2, 1) * _SIGNS
    inverses: Floats = adjugates / determinants[:, None, None]
    return inverses


_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


def times(matrices: Floats, vectors: Floats) -> Floats:
    products: Floats = np.einsum("kij,kj->ki", matrices, vectors)
    return products
