"""Multi-Observations Newscast K-means and EM (Mensink, section 3.3).

Each node keeps its own points and its own copy of the parameters. All that passes between nodes
goes through `average`; with the exact mean for it, these are the central algorithms.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import softmax

from camweave.core.records import Floats
from camweave.estimation.embedding_space import prior_model
from camweave.estimation.gaussian import log_density, log_density_diagonal
from camweave.stages.gossip.lockstep.newscast import Average, exact_average
from camweave.stages.gossip.parameters import GossipParameters, MixtureParameters

_TINY = 1e-300


class Mixture(NamedTuple):
    """Every node's parameters."""

    weights: Floats  # (nodes, k)
    means: Floats  # (nodes, k, d)
    covariances: Floats  # (nodes, k, d, d), or (nodes, k, d) if diagonal


class MixtureFit(NamedTuple):
    mixture: Mixture
    responsibilities: list[Floats]  # (n, k) for each node
    iterations: int


def cluster(
    points: Sequence[Floats],
    people: int,
    average: Average,
    rng: np.random.Generator,
    p: MixtureParameters,
) -> list[Floats]:
    """Each node's (n, people) responsibilities for its (n, d) points, by K-means and then EM."""
    start = k_means(points, seed_means(points, people, average, rng, p), average, p)
    dimension = points[0].shape[1]
    few = sum(map(len, points)) < p.points_per_dimension * dimension * people
    diagonal = few or dimension > p.most_full_dimensions
    return expectation_maximisation(points, start, average, diagonal, p).responsibilities


def unlearned(
    points: Sequence[Floats], people: int, rng: np.random.Generator, p: GossipParameters
) -> list[Floats]:
    """As `cluster` with no M-step: each person is one of the points, with the prior's spread."""
    seeds = seed_means(points, people, exact_average, rng, p.mixture)[0]
    size, priors = seeds.shape[1], p.em.priors
    within = (1 - priors.correlation) * size * _variance(points, exact_average)[0]
    # Both the point and the seed lie off the person's mean.
    slope = prior_model(size, priors).dimensions / (4 * within)
    return [softmax(-slope * _squared(own, seeds), axis=1) for own in points]


def seed_means(
    points: Sequence[Floats],
    k: int,
    average: Average,
    rng: np.random.Generator,
    p: MixtureParameters,
) -> Floats:
    """(nodes, k, d) starting means by greedy K-means++, with no node in charge of choosing."""
    seeds = [_candidates(points, [np.ones((len(own), 1)) for own in points], 1, average, rng)[:, 0]]
    distances = [_squared(own, seed[None]) for own, seed in zip(points, seeds[0], strict=True)]
    for _ in range(k - 1):
        candidates = _candidates(points, distances, p.seed_candidates, average, rng)
        tried = list(map(np.minimum, distances, map(_squared, points, candidates)))
        left = average(np.array([distance.sum(0) for distance in tried]))
        # The first that is about the best, so that nodes do not break a tie in different ways.
        best = (left <= left.min(1, keepdims=True) * (1 + p.tolerance)).argmax(1)
        seeds.append(candidates[np.arange(len(points)), best])
        distances = [distance[:, [column]] for distance, column in zip(tried, best, strict=True)]
    return np.stack(seeds, axis=1)


def k_means(
    points: Sequence[Floats], means: Floats, average: Average, p: MixtureParameters
) -> list[Floats]:
    """Each node's (n, k) one-hot assignment, from (nodes, k, d) means (eqs. 3.9 and 3.10)."""
    one_hot, scale = np.eye(means.shape[1]), np.sqrt(_variance(points, average))
    for _ in range(p.most_iterations):
        nearest = [one_hot[_squared(*pair).argmin(1)] for pair in zip(points, means, strict=True)]
        counts, moved = _means(points, nearest, average)
        means, before = np.where(counts[..., None] > 0, moved, means), means
        if _all_stop([(means - before) / scale[:, None, None]], p.tolerance, average):
            break
    return nearest


def expectation_maximisation(
    points: Sequence[Floats],
    responsibilities: Sequence[Floats],
    average: Average,
    diagonal: bool,
    p: MixtureParameters,
) -> MixtureFit:
    """EM from each node's (n, k) responsibilities, until no node's parameters move."""
    variance = _variance(points, average)
    nodes, k, d = len(points), responsibilities[0].shape[1], points[0].shape[1]
    sphere = np.multiply.outer(
        np.outer(variance, np.ones(k)), np.ones(d) if diagonal else np.eye(d)
    )
    mixture = Mixture(np.zeros((nodes, k)), np.zeros((nodes, k, d)), sphere)
    least = p.singular_share * variance[:, None, None]
    units = np.ones(nodes), np.sqrt(variance), variance
    iterations, stopped = 0, False
    while iterations < p.most_iterations and not stopped:
        iterations += 1
        mixture, before = _maximise(points, responsibilities, mixture, least, average), mixture
        responsibilities = [_expect(*node) for node in zip(points, *mixture, strict=True)]
        moves = [((a - b).T / unit).T for a, b, unit in zip(mixture, before, units, strict=True)]
        stopped = _all_stop(moves, p.tolerance, average)
    return MixtureFit(mixture, list(responsibilities), iterations)


def _candidates(
    points: Sequence[Floats],
    odds: Sequence[Floats],
    count: int,
    average: Average,
    rng: np.random.Generator,
) -> Floats:
    """(nodes, count, d): the same draws at every node, from all points by their (n, 1) odds.

    This is the exponential race: the highest key, odds over an exponential variate, is a fair draw.
    A mean weighted by a high power of the keys is all but that point, and gossip can find a mean.
    """
    keys = [own / rng.exponential(size=(len(own), count)) for own in odds]
    scales = average(np.array([key.sum(0) for key in keys])) + _TINY
    weights = [(key / scale) ** 32 for key, scale in zip(keys, scales, strict=True)]
    return _means(points, weights, average)[1]


def _expect(points: Floats, weights: Floats, means: Floats, covariances: Floats) -> Floats:
    """One node's E-step (eq. 3.4)."""
    density = log_density_diagonal if covariances.ndim == 2 else log_density
    scores = np.log(weights + _TINY) + density(points[:, None] - means, covariances)
    responsibilities: Floats = softmax(scores, axis=1) if len(points) else scores
    return responsibilities


def _maximise(
    points: Sequence[Floats],
    responsibilities: Sequence[Floats],
    before: Mixture,
    least: Floats,
    average: Average,
) -> Mixture:
    """The M-step (eqs. 3.5 to 3.7). A node keeps its last covariance where one is below `least`."""
    diagonal, d = before.covariances.ndim == 3, points[0].shape[1]
    lifted = [np.hstack([own, _products(own, diagonal)]) for own in points]
    counts, moments = _means(lifted, responsibilities, average)
    means = moments[..., :d]
    covariances = (moments[..., d:] - _products(means, diagonal)).reshape(before.covariances.shape)
    if diagonal:
        regular = covariances > least
    else:
        regular = (np.linalg.eigvalsh(covariances)[..., :1] > least)[..., None]
    weights = counts / (counts.sum(1, keepdims=True) + _TINY)
    return Mixture(weights, means, np.where(regular, covariances, before.covariances))


def _means(
    points: Sequence[Floats], weights: Sequence[Floats], average: Average
) -> tuple[Floats, Floats]:
    """Each node's estimate of the (nodes, k) mean counts and the (nodes, k, d) weighted means."""
    pairs = zip(points, weights, strict=True)
    sums = np.array([np.column_stack([weight.sum(0), weight.T @ own]) for own, weight in pairs])
    mean = average(sums.reshape(len(sums), -1)).reshape(sums.shape)
    return mean[..., 0], mean[..., 1:] / (mean[..., :1] + _TINY)


def _variance(points: Sequence[Floats], average: Average) -> Floats:
    """(nodes,) estimates of the data's variance per dimension, which sets every scale."""
    lifted = [np.hstack([own, own**2]) for own in points]
    moments = _means(lifted, [np.ones((len(own), 1)) for own in points], average)[1][:, 0]
    means, squares = np.split(moments, 2, axis=1)
    variance: Floats = np.maximum((squares - means**2).mean(1), 1e-12 * squares.mean(1) + 1e-30)
    return variance


def _all_stop(moves: Sequence[Floats], tolerance: float, average: Average) -> bool:
    """Each node votes by its own parameters, and stops if no vote to go on reaches it."""
    largest = np.max([np.abs(move).reshape(len(move), -1).max(1) for move in moves], axis=0)
    return not average((largest > tolerance)[:, None].astype(float)).any()


def _products(points: Floats, diagonal: bool) -> Floats:
    """The squares of (..., d) points, or their outer products as (..., d * d)."""
    if diagonal:
        return points**2
    outer = points[..., :, None] * points[..., None, :]
    return outer.reshape(*points.shape[:-1], points.shape[-1] ** 2)


def _squared(points: Floats, means: Floats) -> Floats:
    distances: Floats = cdist(points, means, "sqeuclidean")
    return distances
