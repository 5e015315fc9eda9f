"""The M-step: the site's model from the site's statistics. Every node runs it for itself."""

import math
from functools import cache

import numpy as np

from camweave.core.records import Floats, SiteModel
from camweave.estimation.embedding_space import prior_model
from camweave.stages.gossip.em.statistics import Statistics, shape_of
from camweave.stages.gossip.parameters import EmParameters


def maximise(sums: Statistics, p: EmParameters) -> SiteModel:
    """Each estimate is drawn towards its prior, so that a few embeddings already give a model."""
    count, size = float(sums["count"]), len(sums["sums"])
    prior = prior_model(size, p.priors)
    if count < p.least_count:
        return prior
    mean = sums["sums"] / count
    square = sums["squares"] / count
    variance = max(square - float(mean @ mean), 0.0)
    spread = _spread(sums, prior.spread * square if prior.normalises else variance, p)
    if not spread > 1e-9 * square:  # short features that have all been the same
        return prior
    # The first E-step had no mean to whiten with.
    common = max(spread - min(sums["whitened_squares"] / count, variance), 0.0)
    strength, least, most = p.correlation_prior if prior.normalises else p.short_correlation_prior
    correlation = _drawn(sums["similarity"], sums["loadings"], p.priors.correlation, strength)
    within = _drawn(sums["residuals"], sums["repeats"], spread * (1 - p.priors.correlation), 1.0)
    bias = _drawn(sums["biases"], sums["cameras"], p.priors.bias_share * spread, p.bias_strength)
    directions, damping = _nuisance(sums, prior.normalises, p)
    components, log_weights = _mixture(sums, p)
    return SiteModel(
        embeddings=count,
        mean=mean.astype(np.float32),
        directions=directions,
        damping=damping,
        components=components,
        log_weights=log_weights,
        concentration=p.concentration / p.component_share,
        normalises=prior.normalises,
        common=float(common),
        spread=float(spread),
        within=within,
        correlation=min(max(correlation, least), most),
        dimensions=_dimensions(sums, prior, p),
        bias_variance=bias,
    )


@cache
def first_guess(rows: int, size: int) -> Floats:
    """(rows, size) random unit vectors, the same at every node, from which EM sets out."""
    vectors = np.random.default_rng(0).standard_normal((rows, size), np.float32)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors


def _drawn(total: float, count: float, prior: float, strength: float) -> float:
    return float((total + strength * prior) / (count + strength))


def _spread(sums: Statistics, prior: float, p: EmParameters) -> float:
    if not (sums["distances"] > 0 and prior > 0):
        return prior
    # A geometric mean, as the prior may be out by orders of magnitude for features of others.
    trust = sums["strangers"] / (sums["strangers"] + p.spread_strength)
    return float((sums["distances"] / sums["strangers"]) ** trust * prior ** (1 - trust))


def _dimensions(sums: Statistics, prior: SiteModel, p: EmParameters) -> float:
    """The product of two random unit vectors in D dimensions has variance 1 / D."""
    share = p.dimensions_share if prior.normalises else 1.0
    variance = share / prior.dimensions
    measured = 1 / _drawn(sums["products"], sums["strangers"], variance, p.dimensions_strength)
    counted = min(measured, max(share * measured, p.trusted_dimensions))
    return float(np.clip(counted, 1, min(len(prior.mean), p.most_dimensions)))


def _nuisance(sums: Statistics, normalises: bool, p: EmParameters) -> tuple[Floats, Floats]:
    """One step of orthogonal iteration towards the directions in which a person varies most."""
    scatter, total = sums["scatter"], sums["residuals"]
    rows, size = scatter.shape
    if not rows or not total > 0:
        return np.empty((0, size), np.float32), np.empty(0, np.float32)
    # The nudge keeps the directions apart, and alike at all nodes, while the scatter has few.
    axes, triangle = np.linalg.qr((scatter + 1e-3 * total / size * first_guess(rows, size)).T)
    variances = np.diag(triangle)
    # Shrinkage towards equal variances; with few repeats, any one of them would stand out.
    floor = total * (normalises * p.shrinkage / size + p.scatter_strength / sums["repeats"])
    damping = 1 - np.sqrt(floor / (floor + np.abs(variances)))
    directions = np.ascontiguousarray((axes * np.sign(variances)).T, np.float32)
    return directions, damping.astype(np.float32)


def _mixture(sums: Statistics, p: EmParameters) -> tuple[Floats, Floats]:
    members, size = sums["members"], len(sums["sums"])
    means = sums["component_sums"] / (members + p.component_strength)[:, None]
    # Equal components would stay equal.
    means = means + p.component_jitter * first_guess(shape_of(size, p)[1], size)
    log_weights = np.log(members + 1) - math.log(members.sum() + len(members) or 1)
    return (p.component_share * means).astype(np.float32), log_weights.astype(np.float32)
