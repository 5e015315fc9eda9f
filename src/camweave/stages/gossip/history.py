"""How the learning went, for the diagnostics and the report."""

from typing import NamedTuple

_MOST_STEPS = 500


class LearningStep(NamedTuple):
    """The site's model after one iteration of EM."""

    time: float
    iteration: int
    embeddings: float  # behind it, less what is forgotten
    log_likelihood: float  # of an embedding, against a single Gaussian
    disagreement: float  # between two nodes' totals, as a share of them


class History:
    """Bounded: when it is full, every other one of the older half goes."""

    def __init__(self) -> None:
        self.steps: list[LearningStep] = []

    def add(self, step: LearningStep) -> None:
        if self.steps and self.steps[-1].iteration == step.iteration:
            self.steps.pop()
        if len(self.steps) == _MOST_STEPS:
            del self.steps[1 : _MOST_STEPS // 2 : 2]
        self.steps.append(step)
