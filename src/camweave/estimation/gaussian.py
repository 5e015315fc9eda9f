"""Gaussian log-densities. Leading axes broadcast."""

import numpy as np

from camweave.core.records import Floats

LOG_2PI = float(np.log(2 * np.pi))


def mahalanobis(residual: Floats, covariance: Floats) -> Floats:
    """The squared length of (..., d) residuals under (..., d, d) covariances."""
    squared: Floats = np.einsum(
        "...i,...ij,...j->...", residual, np.linalg.inv(covariance), residual
    )
    return squared


def log_density(residual: Floats, covariance: Floats) -> Floats:
    """log N(residual; 0, covariance) for (..., d) residuals and (..., d, d) covariances."""
    if residual.shape[-1] == 2:  # the floor: written out, it is several times quicker
        x, y = residual[..., 0], residual[..., 1]
        xx, xy, yy = covariance[..., 0, 0], covariance[..., 0, 1], covariance[..., 1, 1]
        determinant = xx * yy - xy * xy
        squared = (yy * x * x - 2 * xy * x * y + xx * y * y) / determinant
        planar: Floats = -0.5 * (squared + np.log(determinant)) - LOG_2PI
        return planar
    spread = np.linalg.slogdet(covariance)[1] + residual.shape[-1] * LOG_2PI
    density: Floats = -0.5 * (mahalanobis(residual, covariance) + spread)
    return density


def log_density_diagonal(residual: Floats, variance: Floats) -> Floats:
    """The same for independent dimensions with (..., d) variances."""
    density: Floats = -0.5 * (residual**2 / variance + np.log(variance) + LOG_2PI).sum(-1)
    return density
