"""EM for unknown appearance, around any of the offline methods (Wan and Liu, section 6)."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.special import softmax

from camweave.core.errors import InputError
from camweave.core.records import Floats
from camweave.site.settings.identify import IdentifySettings
from camweave.stages.identify.offline import exact, factored, last_seen, metropolis
from camweave.stages.identify.offline.paths import PassageEnds, PathModel
from camweave.stages.identify.parameters import OfflineParameters

_LEAST_ODDS = 1e-30

Inference = Callable[[Floats], Floats]
"""The E-step: from (n, people) appearance densities to the labels' probabilities."""
Learner = Callable[[Floats], Floats]
"""The M-step: from those to the appearances' log odds under the models that they give."""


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
    """None for labels by appearance alone."""
    if settings.method == "appearance":
        return None
    paths = paths._replace(stray_odds=p.stray_odds)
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
    start: Floats, infer: Inference | None, learn: Learner | None, p: OfflineParameters
) -> tuple[Floats, int]:
    """From (n, people) log odds, the probabilities and the iterations of EM after K-means."""

    def expect(log_odds: Floats) -> Floats:
        densities: Floats = softmax(log_odds, axis=1)
        return infer(densities + _LEAST_ODDS) if infer else densities

    if not learn:
        return expect(start), 0
    clusters, _ = _iterate(_likeliest(start), lambda labels: _likeliest(learn(labels)), p)
    return _iterate(clusters, lambda labels: expect(learn(labels)), p)


def _likeliest(log_odds: Floats) -> Floats:
    labels: Floats = np.eye(log_odds.shape[1])[log_odds.argmax(1)]
    return labels


def _iterate(
    labels: Floats, update: Callable[[Floats], Floats], p: OfflineParameters
) -> tuple[Floats, int]:
    for iteration in range(1, p.most_iterations + 1):
        found = update(labels)
        if np.abs(found - labels).max() <= p.tolerance:
            return found, iteration
        labels = found
    return found, p.most_iterations
