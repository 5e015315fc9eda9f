"""Du and Piater's sequential mean-field fusion, with Gaussian beliefs.

Each person has a central state (position and velocity) and a position for each camera. A camera's
state is drawn to its measurement, to its own prediction, to the centre's prediction, and through a
Gaussian potential to the central state (eq. 13). The central state is drawn to its prediction and
to the cameras' states (eq. 14).

Measurements are (n, cameras, 2, 3): the information matrix of a position, then its information
vector; zeros where a camera has no box. Half of a measurement's variance is put in the likelihood,
and half in the potential.
"""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation import kalman
from camweave.stages.fuse.parameters import FuseParameters

_FLAT_VARIANCE = 100.0  # stands in for knowing nothing
_ADJUGATE_SIGNS = np.array([[1.0, -1.0], [-1.0, 1.0]])


@dataclass(frozen=True, eq=False)
class CameraFactors:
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

    def __init__(self, cameras: int, parameters: FuseParameters) -> None:
        self._parameters, self._noise = parameters.mean_field, parameters.tracks.process_noise
        self.mean: Floats = np.zeros((0, 4))
        self.covariance: Floats = np.zeros((0, 4, 4))
        self.local_mean = np.zeros((0, cameras, 2))
        self._local_covariance = np.zeros((0, cameras, 2, 2))

    def add(self, mean: Floats, covariance: Floats) -> None:
        local = np.repeat(mean[:, None, :2], self.local_mean.shape[1], axis=1)
        unknown = np.broadcast_to(_FLAT_VARIANCE * np.eye(2), (*local.shape, 2))
        self.local_mean = np.vstack([self.local_mean, local])
        self._local_covariance = np.vstack([self._local_covariance, unknown])
        self.mean = np.vstack([self.mean, mean])
        self.covariance = np.vstack([self.covariance, covariance])

    def keep(self, rows: Bools) -> None:
        self.mean, self.covariance = self.mean[rows], self.covariance[rows]
        self.local_mean = self.local_mean[rows]
        self._local_covariance = self._local_covariance[rows]

    def predict(self, seconds: float) -> None:
        self.local_mean += seconds * self.mean[:, None, 2:]
        self._local_covariance += seconds * self._noise * np.eye(2)
        self.mean, self.covariance = kalman.predict(
            self.mean, self.covariance, seconds, self._noise
        )

    def widen(self, rows: Ints, covariances: Floats) -> None:
        """Add (k, 4, 4) process noise to some of the central predictions."""
        self.covariance[rows] += covariances

    def update(self, information: Floats) -> None:
        factors = self.factors(information)
        matrix = factors.likelihood + factors.own_link + factors.central_link
        vector = (
            times(factors.likelihood, factors.measured)
            + times(factors.own_link, factors.own)
            + times(factors.central_link, factors.central)
        )
        local_covariance = inverse(matrix + factors.potential)
        # Eq. 13 gives each camera's mean as a linear function of the centre's; put it in eq. 14.
        passed = factors.potential @ local_covariance
        rows, mean, _ = self._condition(factors, passed @ matrix, times(passed, vector))
        self.mean[rows] = mean
        vector += times(factors.potential, self.mean[factors.people, :2])
        self._finish(factors, times(local_covariance, vector), local_covariance)

    def factors(self, information: Floats) -> CameraFactors:
        seen = information[..., 0, 0] + information[..., 1, 1] > 0
        people, cameras = np.nonzero(seen)
        central, given = self.mean[people, :2], information[seen]
        # A box may say nothing along its ray; there it is taken to agree with the prediction.
        precision = given[..., :2] + np.eye(2) / _FLAT_VARIANCE
        noise = inverse(precision)
        measured = times(noise, given[..., 2] + central / _FLAT_VARIANCE)
        # Every camera's two links in time repeat what the centre's prediction says: widen them.
        links = (2 * seen.sum(1) / self._parameters.link_share)[people, None, None]
        spread = links * (self.covariance[people, :2, :2] + noise / 2)
        own = self.local_mean[seen], inverse(spread + self._local_covariance[seen])
        halves = 2 * precision, 2 * precision
        return CameraFactors(people, cameras, measured, *halves, *own, central, inverse(spread))

    def _total(self, factors: CameraFactors, values: Floats) -> Floats:
        """Sum values over each person's cameras."""
        table = np.zeros((*self.local_mean.shape[:2], *values.shape[1:]))
        table[factors.people, factors.cameras] = values
        totals: Floats = table.sum(1)
        return totals

    def _condition(
        self, factors: CameraFactors, matrices: Floats, vectors: Floats
    ) -> tuple[Ints, Floats, Floats]:
        """The people who were seen, and their central states given their cameras' information."""
        rows = np.flatnonzero(np.bincount(factors.people))
        noise = inverse(self._total(factors, matrices)[rows])
        measured = times(noise, self._total(factors, vectors)[rows])
        return rows, *kalman.update(self.mean[rows], self.covariance[rows], measured, noise)

    def _finish(self, factors: CameraFactors, local_mean: Floats, local_covariance: Floats) -> None:
        """Keep the cameras' beliefs, and give the central one its marginal covariance.

        Mean field takes each camera's state as known, so its central precision is the sum of the
        potentials, however poor the measurements. The marginal has potential and likelihood in
        series instead, and nothing from the links in time, which bring no news.
        """
        self.local_mean[factors.people, factors.cameras] = local_mean
        self._local_covariance[factors.people, factors.cameras] = local_covariance
        matrices = factors.likelihood / 2
        rows, _, covariance = self._condition(factors, matrices, times(matrices, factors.measured))
        self.covariance[rows] = (covariance + covariance.transpose(0, 2, 1)) / 2


def inverse(matrices: Floats) -> Floats:
    """Of (k, 2, 2) matrices; several times faster than LAPACK at this size."""
    determinants = matrices[:, 0, 0] * matrices[:, 1, 1] - matrices[:, 0, 1] * matrices[:, 1, 0]
    adjugates = matrices[:, ::-1, ::-1].transpose(0, 2, 1) * _ADJUGATE_SIGNS
    inverses: Floats = adjugates / determinants[:, None, None]
    return inverses


def times(matrices: Floats, vectors: Floats) -> Floats:
    products: Floats = np.einsum("kij,kj->ki", matrices, vectors)
    return products
