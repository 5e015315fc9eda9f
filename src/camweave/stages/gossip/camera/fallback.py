"""Labelling by appearance alone, while association is down.

This is the E-step over people, which is otherwise association's. It runs at each
camera on its own embeddings, against whatever totals have reached it. The rest of the EM goes on.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import softmax

from camweave.core.records import Floats, SiteModel, Verdict
from camweave.stages.gossip.em.camera import CameraEm
from camweave.stages.gossip.em.embeddings import OwnEmbedding, Responsibilities
from camweave.stages.gossip.em.people import by_person, fit_people
from camweave.stages.gossip.parameters import GossipParameters
from camweave.stages.gossip.protocols.base import SumProtocol

FIRST_PROVISIONAL_ID = 2**62


class FallbackLabeller:
    """Its guesses go into provisional components, which association's models never include.

    An embedding that fits nobody starts a component. It may later join an older one, but never a
    younger, so that two births of one person merge rather than swap.
    """

    def __init__(self, em: CameraEm, parameters: GossipParameters) -> None:
        self._em, self._parameters = em, parameters.fallback
        self._birth_ids: dict[int, int] = {}  # by passage: its id as a newcomer

    def step(self, model: SiteModel, protocol: SumProtocol) -> list[Verdict]:
        """One E-step. Gives a verdict for each passage whose likeliest person has changed."""
        unjudged = self._em.embeddings.unjudged(self._parameters.revised)
        self._birth_ids = {
            p: self._birth_ids.get(p) or _provisional_id(p, e) for p, e in unjudged.items()
        }
        verdicts = []
        for passage, shares in zip(unjudged, self._expect(unjudged, model, protocol), strict=True):
            previous = self._em.embeddings.guess(passage, shares)
            (person, confidence), *others = shares.items()
            if person != previous:
                time, rest = unjudged[passage].left, tuple(others)
                verdicts.append(Verdict(passage, time, person, confidence, previous, False, rest))
        return verdicts

    def _expect(
        self, embeddings: Mapping[int, OwnEmbedding], model: SiteModel, protocol: SumProtocol
    ) -> list[Responsibilities]:
        p, births = self._parameters, list(self._birth_ids.values())
        totals = by_person(protocol.totals()) if births else {}
        if not totals:
            return [{person: 1.0} for person in births]
        fits = fit_people(self._em, list(embeddings.values()), model, totals)
        scores = np.where(fits.others > 0, fits.log_odds, -np.inf)
        scores[np.array(list(totals)) >= np.array(births)[:, None]] = -np.inf
        # Beforehand, a newcomer is as likely as all known people together.
        newcomer = np.full(len(births), np.log(len(totals)))
        shares = softmax(np.column_stack([scores, newcomer]), axis=1)
        return [
            _notable([*totals, birth], row, p.negligible)
            for birth, row in zip(births, shares, strict=True)
        ]


def _provisional_id(passage: int, embedding: OwnEmbedding) -> int:
    """Above every id of association's, in order of entry, and the same at a place's cameras."""
    tenths = int(max(embedding.entered, 0.0) * 10)
    return FIRST_PROVISIONAL_ID + (tenths % 2**38 << 24) + passage % 2**24


def _notable(people: Sequence[int], shares: Floats, negligible: float) -> Responsibilities:
    """The likeliest first."""
    order = np.argsort(-shares)[: max(1, int((shares > negligible).sum()))]
    return {people[index]: float(shares[index]) for index in order}
