"""The EM for the papers' offline methods, which label all passages afresh at each iteration."""

from collections.abc import Sequence

import numpy as np

from camweave.core.records import Floats, Passage, Verdict
from camweave.stages.gossip.em.people import by_person, fit_people
from camweave.stages.gossip.learning import RoundLearning


class BatchEm:
    """Gives labels to a learning that is its alone, as association gives provisional verdicts."""

    def __init__(self, learning: RoundLearning, passages: Sequence[Passage]) -> None:
        self._learning = learning
        self._rows = {passage.id: row for row, passage in enumerate(passages)}
        learning.observe(passages)

    def __call__(self, labels: Floats) -> Floats:
        """From (n, people) probabilities, one M-step; then each passage's log odds as each person.

        The cameras of one place show one passage, so it gets the mean of what they find.
        """
        verdicts = [_verdict(passage, labels[row]) for passage, row in self._rows.items()]
        log_odds, cameras = np.zeros_like(labels), np.zeros((len(labels), 1))
        for em, model, totals in self._learning.relearn(verdicts):
            own = {p: e.embedding for p, e in em.embeddings.entries.items() if e.embedding}
            if own and (people := by_person(totals)):
                rows, columns = [self._rows[p] for p in own], [person - 1 for person in people]
                fits = fit_people(em, list(own.values()), model, people)
                log_odds[np.ix_(rows, columns)] += fits.log_odds
                cameras[rows] += 1
        return log_odds / np.maximum(cameras, 1)


def _verdict(passage: int, chances: Floats) -> Verdict:
    order = np.argsort(-chances, kind="stable")
    (person, chance), *others = zip((order + 1).tolist(), chances[order].tolist(), strict=True)
    return Verdict(passage, 0.0, person, chance, alternatives=tuple(others))
