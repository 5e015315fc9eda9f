"""EM for unknown appearance, around any of the offline methods (Wan and Liu, section 6)."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Ints
from camweave.estimation.gaussian import log_density, log_density_diagonal
from camweave.site.settings.identify import IdentifySettings
from camweave.stages.identify.offline import exact, factored, last_seen, metropolis
from camweave.stages.identify.offline.paths import Paths, Sightings

MOST_PASSAGES, MOST_NUMBERS = 1000, 30_000_000
_MOST_ITERATIONS, _TOLERANCE = 30, 0.01  # on any probability
_FULL_DIMENSIONS = 16  # longer features get diagonal covariances
_PRIOR_LOOKS = 1.0  # for each dimension of a covariance, at the spread of all people
_LEAST_ODDS = 1e-30

Inference = Callable[[Floats], Floats]
Clustering = Callable[[Sequence[Floats], int], list[Floats]]
"""From each camera's (n, d) features and the head count to its (n, people) probabilities."""


class Learner(NamedTuple):
    """How cameras that keep their looks to themselves learn together: by gossip, or centrally."""

    average: Callable[[Floats], Floats]  # from (cameras, m) sums to each one's estimate of the mean
    k_means: Clustering
    mixture: Clustering


def check_size(method: str, passages: int, people: int) -> None:
    """Refuse at once what would take too long or not fit in memory."""
    advice = "the method `online` has no such limit"
    if passages > MOST_PASSAGES:
        raise InputError(
            f"identify.method: {method} takes {MOST_PASSAGES} passages at most; {advice}"
        )
    kinds = {"exact": exact.numbers_held, "approximate": factored.numbers_held}
    held = kinds.get(method.partition("-")[0])
    if held and held(passages, min(people, passages)) > MOST_NUMBERS:
        raise InputError(
            f"identify.method: {method} inference on {passages} passages of {people} people would "
            f"hold more than {MOST_NUMBERS:,} probabilities, for every way in which the people may "
            f"last have been seen; {advice}"
        )


def inference(
    settings: IdentifySettings, seen: Sightings, paths: Paths, rng: np.random.Generator
) -> Inference:
    """The E-step: from (n, people) appearance densities to the labels' probabilities."""
    if settings.method == "spatio-temporal":
        return partial(last_seen.infer, seen=seen, paths=paths)
    following, backward = paths.following(seen), settings.direction == "backward"
    if settings.method == "mcmc":
        return partial(metropolis.infer, following=following, rng=rng)
    if settings.method == "exact":
        return partial(exact.infer, following=following, backward=backward)
    conditional = settings.method == "approximate-2"
    return partial(factored.infer, following=following, backward=backward, conditional=conditional)


def solve(
    features: Floats, cameras: Ints, people: int, infer: Inference | None, learner: Learner
) -> tuple[Floats, int]:
    """The (n, people) probabilities and the iterations taken; without `infer`, by looks alone.

    `features` is (n, d), and `cameras` holds who saw each, or -1 where a passage has no look.
    """
    labels = np.full((len(features), people), 1 / people)
    own = [np.flatnonzero(cameras == camera) for camera in np.unique(cameras[cameras >= 0])]
    if not own:  # a nudge parts people who would otherwise be interchangeable
        labels[np.arange(people), np.arange(people)] *= 2
        return infer(labels) if infer else labels, 1
    cluster = learner.k_means if infer else learner.mixture
    labels[np.concatenate(own)] = np.concatenate(cluster([features[rows] for rows in own], people))
    iterations, change = 0, np.inf
    while infer and change > _TOLERANCE and iterations < _MOST_ITERATIONS:
        labels, before = infer(_densities(features, own, labels, learner)), labels
        iterations, change = iterations + 1, np.abs(labels - before).max()
    return labels, iterations


def _densities(features: Floats, own: Sequence[Ints], labels: Floats, learner: Learner) -> Floats:
    """The M-step (eq. 34) at each camera, and from it the densities of that camera's looks."""
    size, people = features.shape[1], labels.shape[1]
    full = size <= _FULL_DIMENSIONS
    squares = np.einsum("ni,nj->nij", features, features) if full else features**2
    lifted = np.column_stack([np.ones(len(features)), features, squares.reshape(len(labels), -1)])
    averages = learner.average(np.array([(labels[rows].T @ lifted[rows]).ravel() for rows in own]))
    scores = np.zeros_like(labels)
    for rows, average in zip(own, averages, strict=True):
        counts, sums, second = np.split(len(own) * average.reshape(people, -1), [1, 1 + size], 1)
        counts = np.maximum(counts, 1e-9)
        means = sums / counts
        outer = np.einsum("ki,kj->kij", sums, means).reshape(people, -1) if full else sums * means
        prior, scatter = _PRIOR_LOOKS * (size if full else 1), second - outer
        spread = (scatter + prior * scatter.sum(0) / counts.sum()) / (counts + prior)
        floor, residuals = 1e-6 * np.abs(spread).max() + 1e-30, features[rows, None] - means
        if full:
            scores[rows] = log_density(
                residuals, spread.reshape(-1, size, size) + floor * np.eye(size)
            )
        else:
            scores[rows] = log_density_diagonal(residuals, np.abs(spread) + floor)
        scores[rows] += np.log(counts[:, 0])
    densities: Floats = np.exp(scores - scores.max(1, keepdims=True)) + _LEAST_ODDS
    return densities
