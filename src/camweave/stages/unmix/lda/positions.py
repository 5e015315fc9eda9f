"""Where each person is in each frame: a Gaussian under a Normal-Wishart prior.

A box's pixels enter only through the means of 1, x, y, xx, xy and yy over it, and a Gaussian's
log-density is linear in those six moments. So one sparse matrix takes pixel counts to each frame's
sufficient statistics (eqs. C.26 and C.27), and its transpose takes the posteriors back to the
boxes (eq. C.35).
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import digamma

from camweave.core.records import Floats, Ints
from camweave.estimation.gaussian import LOG_2PI
from camweave.stages.unmix.parameters import LdaParameters


class NormalWishart(NamedTuple):
    """Each field is (frames, people). The scatter matrix is the inverse of the paper's W."""

    mean_weight: Floats
    degrees_of_freedom: Floats
    x: Floats
    y: Floats
    scatter_xx: Floats
    scatter_xy: Floats
    scatter_yy: Floats


class PositionModel:
    """The spatial half of the model, for boxes (n, 4) in frames (n,) that count from 0.

    The prior expects a person of the median box's shape, anywhere.
    """

    def __init__(self, boxes: Floats, frames: Ints, parameters: LdaParameters) -> None:
        centres = boxes[:, :2] + boxes[:, 2:] / 2
        x, y = (centres - centres.mean(0)).T
        variances = boxes[:, 2:] ** 2 / 12  # eq. 8
        moments = np.column_stack(
            [np.ones_like(x), x, y, x * x + variances[:, 0], x * y, y * y + variances[:, 1]]
        )
        self._frames, self._p = int(frames.max()) + 1, parameters
        rows = np.arange(6) * self._frames + frames[:, None]
        self._to_boxes = sparse.csr_matrix(
            (moments.ravel(), rows.ravel(), np.arange(0, moments.size + 1, 6)),
            shape=(len(boxes), 6 * self._frames),
        )
        self._to_frames = self._to_boxes.T
        self._scatter = parameters.degrees_of_freedom * np.median(variances, axis=0)
        self.background: Floats = -LOG_2PI - np.log(variances).sum(1) / 2 - 1
        """(n,) the expected log-density of a box's pixel under the box's own Gaussian."""

    def posterior(self, pixels: Floats) -> NormalWishart:
        """Eqs. C.28 to C.31, given how many `pixels` (n, people) of each box are whose."""
        count, x, y, xx, xy, yy = (self._to_frames @ pixels).reshape(6, self._frames, -1)
        weight, degrees = self._p.mean_weight + count, self._p.degrees_of_freedom + count
        mean_x, mean_y = x / weight, y / weight
        xx, yy = self._scatter[0] + xx - x * mean_x, self._scatter[1] + yy - y * mean_y
        return NormalWishart(weight, degrees, mean_x, mean_y, xx, xy - x * mean_y, yy)

    def expected_log_density(self, pixels: Floats) -> Floats:
        """(n, people) for a pixel of each box under each person's Gaussian: eqs. C.33 to C.35."""
        q = self.posterior(pixels)
        determinant = q.scatter_xx * q.scatter_yy - q.scatter_xy**2
        scale = q.degrees_of_freedom / determinant
        # The expected information matrix and vector.
        xx, xy, yy = scale * q.scatter_yy, -scale * q.scatter_xy, scale * q.scatter_xx
        x, y = xx * q.x + xy * q.y, xy * q.x + yy * q.y
        # Legendre's duplication formula folds the two digammas of eq. C.33 into one.
        log_determinant = 2 * digamma(q.degrees_of_freedom - 1) - np.log(determinant)
        constant = (log_determinant - x * q.x - y * q.y) / 2 - LOG_2PI - 1 / q.mean_weight
        density: Floats = self._to_boxes @ np.concatenate([constant, x, y, -xx / 2, -xy, -yy / 2])
        return density
