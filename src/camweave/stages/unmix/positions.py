"""Where each person is in each frame: a Gaussian under a Normal-Wishart prior.

A box's pixels enter only through the means of 1, x, y, xx, xy and yy over it, and a Gaussian's
log-density is linear in those six moments. So one sparse matrix takes pixel counts to each frame's
sums (eqs. C.26 and C.27), and its transpose takes the posteriors back to the boxes (eq. C.35).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import digamma, gammaln

from camweave.core.records import Floats, Ints

# The prior is worth this many pixels: next to none for the mean, a few for the shape.
MEAN_WEIGHT = 1e-3
DEGREES = 3.0
_LOG_TAU = math.log(math.tau)


class NormalWishart(NamedTuple):
    """Each field is (frames, people). The `scatter` is the inverse of the paper's W."""

    weight: Floats
    degrees: Floats
    x: Floats
    y: Floats
    scatter_xx: Floats
    scatter_xy: Floats
    scatter_yy: Floats

    @property
    def determinant(self) -> Floats:
        value: Floats = self.scatter_xx * self.scatter_yy - self.scatter_xy**2
        return value

    def log_normaliser(self) -> Floats:
        """Up to a constant, which cancels between posterior and prior."""
        half = self.degrees / 2
        gamma = gammaln(half) + gammaln(half - 0.5)
        value: Floats = gamma - half * np.log(self.determinant / 4) - np.log(self.weight)
        return value


class Positions:
    """The spatial half of the model, for boxes (n, 4) in frames (n,) that count from 0.

    The prior expects a person of the median box's shape, anywhere.
    """

    def __init__(self, boxes: Floats, frames: Ints) -> None:
        centres = boxes[:, :2] + boxes[:, 2:] / 2
        x, y = (centres - centres.mean(0)).T
        variances = boxes[:, 2:] ** 2 / 12  # eq. 8
        moments = np.column_stack(
            [np.ones_like(x), x, y, x * x + variances[:, 0], x * y, y * y + variances[:, 1]]
        )
        self._frames = int(frames.max()) + 1
        rows = np.arange(6) * self._frames + frames[:, None]
        self._to_boxes = sparse.csr_matrix(
            (moments.ravel(), rows.ravel(), np.arange(0, moments.size + 1, 6)),
            shape=(len(boxes), 6 * self._frames),
        )
        self._to_frames = self._to_boxes.T
        self._scatter = DEGREES * np.median(variances, axis=0)
        self.background: Floats = -_LOG_TAU - np.log(variances).sum(1) / 2 - 1
        """(n,) the expected log-density of a box's pixel under the box's own Gaussian."""

    def posterior(self, pixels: Floats) -> NormalWishart:
        """Eqs. C.28 to C.31, given how many `pixels` (n, people) of each box are whose."""
        count, x, y, xx, xy, yy = (self._to_frames @ pixels).reshape(6, self._frames, -1)
        weight = MEAN_WEIGHT + count
        mean_x, mean_y = x / weight, y / weight
        scatter_xx = self._scatter[0] + xx - x * mean_x
        scatter_yy = self._scatter[1] + yy - y * mean_y
        return NormalWishart(
            weight, DEGREES + count, mean_x, mean_y, scatter_xx, xy - x * mean_y, scatter_yy
        )

    def expected_log_density(self, pixels: Floats) -> Floats:
        """(n, people) for a pixel of each box under each person's Gaussian: eqs. C.33 to C.35."""
        q = self.posterior(pixels)
        determinant = q.determinant
        scale = q.degrees / determinant
        xx, xy, yy = scale * q.scatter_yy, -scale * q.scatter_xy, scale * q.scatter_xx
        pull_x, pull_y = xx * q.x + xy * q.y, xy * q.x + yy * q.y
        # Legendre's duplication formula folds the two digammas of eq. C.33 into one.
        log_precision = 2 * digamma(q.degrees - 1) - np.log(determinant)
        constant = (log_precision - pull_x * q.x - pull_y * q.y) / 2 - _LOG_TAU - 1 / q.weight
        coefficients = np.concatenate([constant, pull_x, pull_y, -xx / 2, -xy, -yy / 2])
        density: Floats = self._to_boxes @ coefficients
        return density

    def log_evidence(self, pixels: Floats) -> float:
        """The log-probability of where the pixels lie, with the Gaussians integrated out."""
        prior, posterior = self.posterior(np.zeros_like(pixels)), self.posterior(pixels)
        gain = posterior.log_normaliser() - prior.log_normaliser()
        return float(gain.sum() - pixels.sum() * _LOG_TAU)
