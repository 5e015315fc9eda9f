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
from camweave.stages.identify.offline.paths import PassageEnds, PathModel
from camweave.stages.identify.parameters import OfflineParameters

_LEAST_ODDS = 1e-30

Inference = Callable[[Floats], Floats]
Clustering = Callable[[Sequence[Floats], int], list[Floats]]
"""From each camera's (n, d) features and the head count to its (n, people) probabilities."""


class OfflineLearner(NamedTuple):
    """How cameras learn together without pooling their embeddings: by gossip, or centrally."""

    # From (cameras, m) sums to each one's estimate of the mean. Without it there is no M-step.
    average: Callable[[Floats], Floats] | None
    k_means: Clustering
    mixture: Clustering


def check_size(method: str, passages: int, people: int, p: OfflineParameters) -> None:
    """Refuse at once what would take too long or not fit in memory."""
    if method == "online":
        return
    advice = "the method `online` has no such limit"
    if passages > p.most_passages:
        raise InputError(
            f"identify.method: {method} takes {p.most_passages} passages at most; {advice}"
        )
    kinds = {"exact": exact.numbers_held, "approximate": factored.numbers_held}
    held = kinds.get(method.partition("-")[0])
    if held and held(passages, min(people, passages)) > p.most_probabilities:
        raise InputError(
            f"identify.method: {method} inference on {passages} passages of {people} people would "
            f"hold more than {p.most_probabilities:,} probabilities, for every way in which the "
            f"people may last have been seen; {advice}"
        )


def inference(
    settings: IdentifySettings,
    seen: PassageEnds,
    paths: PathModel,
    rng: np.random.Generator,
    p: OfflineParameters,
) -> Inference | None:
    """The E-step: from (n, people) appearance densities to the labels' probabilities, if any."""
    if settings.method == "appearance":
        return None
    if settings.method == "spatio-temporal":
        return partial(last_seen.infer, seen=seen, paths=paths, times_kept=p.times_kept)
    transitions, backward = paths.transitions(seen), settings.direction == "backward"
    if settings.method == "mcmc":
        runs, steps = p.mcmc_runs, p.mcmc_steps
        return partial(metropolis.infer, transitions=transitions, rng=rng, runs=runs, steps=steps)
    approximate = partial(factored.infer, conditional=settings.method == "approximate-2")
    infer: Callable[..., Floats] = exact.infer if settings.method == "exact" else approximate
    return partial(infer, transitions=transitions, backward=backward)


def solve(
    features: Floats,
    cameras: Ints,
    people: int,
    infer: Inference | None,
    learner: OfflineLearner,
    p: OfflineParameters,
) -> tuple[Floats, int]:
    """The (n, people) probabilities and the iterations taken; without `infer`, by appearance.

    `features` is (n, d), and `cameras` holds who saw each, or -1 where a passage has no embedding.
    """
    labels = np.full((len(features), people), 1 / people)
    own = [np.flatnonzero(cameras == camera) for camera in np.unique(cameras[cameras >= 0])]
    if not own:  # a nudge parts people who would otherwise be interchangeable
        labels[np.arange(people), np.arange(people)] *= 2
        return infer(labels) if infer else labels, 1
    cluster = learner.k_means if infer else learner.mixture
    labels[np.concatenate(own)] = np.concatenate(cluster([features[rows] for rows in own], people))
    if infer and not learner.average:
        return infer(labels + _LEAST_ODDS), 1
    iterations, change = 0, np.inf
    while infer and learner.average and change > p.tolerance and iterations < p.most_iterations:
        labels, before = infer(_densities(features, own, labels, learner.average, p)), labels
        iterations, change = iterations + 1, np.abs(labels - before).max()
    return labels, iterations


def _densities(
    features: Floats,
    own: Sequence[Ints],
    labels: Floats,
    average_of: Callable[[Floats], Floats],
    p: OfflineParameters,
) -> Floats:
    """The M-step (eq. 34) at each camera, and from it the densities of that camera's embeddings."""
    size, people = features.shape[1], labels.shape[1]
    full = size <= p.most_full_dimensions
    squares = np.einsum("ni,nj->nij", features, features) if full else features**2
    lifted = np.column_stack([np.ones(len(features)), features, squares.reshape(len(labels), -1)])
    averages = average_of(np.array([(labels[rows].T @ lifted[rows]).ravel() for rows in own]))
    scores = np.zeros_like(labels)
    for rows, average in zip(own, averages, strict=True):
        counts, sums, second = np.split(len(own) * average.reshape(people, -1), [1, 1 + size], 1)
        counts = np.maximum(counts, 1e-9)
        means = sums / counts
        outer = np.einsum("ki,kj->kij", sums, means).reshape(people, -1) if full else sums * means
        prior, scatter = p.covariance_strength * (size if full else 1), second - outer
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
