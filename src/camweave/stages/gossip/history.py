"""How the learning went, for the diagnostics and the report."""

import math
from typing import NamedTuple

from camweave.core.records import SiteModel

_MOST_STEPS = 500


class LearningStep(NamedTuple):
    """The site's model after one iteration of EM."""

    time: float
    iteration: int
    embeddings: float  # behind it, less what is forgotten
    log_likelihood: float  # of an embedding, against a single Gaussian
    change: float  # from the model before; see `change`
    disagreement: float  # between two nodes' totals, as a share of them


def change(before: SiteModel | None, after: SiteModel) -> float:
    """The largest move of the mean or of a standard deviation, as a share of that. At most 1."""
    if before is None:
        return 1.0
    shift = math.sqrt(float(((after.mean - before.mean) ** 2).sum()) / after.spread)
    variances = (before.spread, after.spread), (before.within, after.within)
    return min(max(shift, *(1 - math.sqrt(min(pair) / max(pair)) for pair in variances)), 1.0)


class LearningHistory:
    """Bounded: when it is full, every other one of the older half goes."""

    def __init__(self) -> None:
        self.steps: list[LearningStep] = []

    def add(self, step: LearningStep) -> None:
        if self.steps and self.steps[-1].iteration == step.iteration:
            self.steps.pop()
        if len(self.steps) == _MOST_STEPS:
            del self.steps[1 : _MOST_STEPS // 2 : 2]
        self.steps.append(step)
