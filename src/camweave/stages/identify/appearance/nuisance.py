"""Estimates what varies within one person: each camera's bias, and the rest."""

import numpy as np
from scipy.sparse import csr_matrix

from camweave.core.records import Floats, Ints
from camweave.stages.identify.parameters import MetricParameters


def camera_biases(means: Floats, cameras: Floats, people: Ints) -> Floats:
    """(cameras, d) mean embeddings, told from who each camera saw by comparing within a person.

    A ridge regression, whose strength follows from how much more the cameras explain than chance.
    """
    mean = means.mean(0)
    residuals = means - _person_means(means, people)[0]
    design = cameras - _person_means(cameras, people)[0]
    normal, moments = design.T @ design, design.T @ residuals
    freedom, seen = len(people) - len(np.unique(people)), np.diag(normal) > 1e-3
    biases = np.zeros_like(moments)
    if freedom > seen.sum() > 0 and (noise := float((residuals**2).sum()) / freedom):
        explained = ((moments[seen] ** 2).sum(1) / np.diag(normal)[seen]).sum()
        strength = (explained / noise - seen.sum()) / np.trace(normal)
        if strength > 0:
            ridge = (1 / strength + 1) * np.eye(len(normal), dtype=np.float32)
            biases = np.linalg.solve(normal + ridge, moments)
    shifted: Floats = (biases + mean - cameras.mean(0) @ biases).astype(np.float32)
    return shifted


def nuisance_directions(
    centred: Floats, people: Ints, normalises: bool, parameters: MetricParameters
) -> tuple[Floats, Floats]:
    """The directions in which a person's embeddings vary most, and how far to damp each."""
    means, counts = _person_means(centred, people)
    residuals, size = (centred - means)[counts > 1], centred.shape[1]
    freedom = len(people) - len(np.unique(people))
    if freedom < 2 or size < 2 or not residuals.any():
        return np.empty((0, size), np.float32), np.empty(0, np.float32)
    if len(residuals) < size:
        variances, mixes = np.linalg.eigh(residuals @ residuals.T)
        axes = residuals.T @ mixes / np.sqrt(np.maximum(variances, 1e-6 * variances[-1]))
    else:
        variances, axes = np.linalg.eigh(residuals.T @ residuals)
    # Shrinkage towards equal variances; with few pairs, any one of them would stand out.
    shrinkage = parameters.shrinkage
    floor = variances.sum() * (normalises * shrinkage / size + shrinkage / freedom)
    kept = slice(-parameters.nuisance_directions, None)
    damping = 1 - np.sqrt(floor / (floor + np.maximum(variances[kept], 0)))
    return np.ascontiguousarray(axes[:, kept].T, np.float32), damping.astype(np.float32)


def _person_means(values: Floats, people: Ints) -> tuple[Floats, Ints]:
    """For each row, the mean over its person's rows, and how many those are."""
    member = csr_matrix((np.ones(len(people), np.float32), (people, np.arange(len(people)))))
    counts = np.bincount(people)[people]
    return (member @ values)[people] / counts[:, None].astype(np.float32), counts
