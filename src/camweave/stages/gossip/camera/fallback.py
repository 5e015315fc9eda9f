"""Labelling by appearance alone, while association is down.

This is the E-step over people (Mensink, eq. 3.4), which is otherwise association's. It runs at each
camera on its own embeddings, against whatever totals have reached it. The rest of the EM goes on.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import softmax

from camweave.core.records import Floats, SiteModel, Verdict
from camweave.estimation.embedding_space import person_log_odds, to_vectors
from camweave.stages.gossip.em.camera import CameraEm
from camweave.stages.gossip.em.embeddings import OwnEmbedding, Responsibilities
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
        totals = _by_person(protocol, 1 + len(model.mean), p.negligible) if births else {}
        if not totals:
            return [{person: 1.0} for person in births]
        assert self._em.bias is not None
        features = np.array([e.feature for e in embeddings.values()]) - self._em.bias.offset
        vectors, moments = to_vectors(model, features), np.array(list(totals.values()))
        scores = self._log_odds(model, vectors, moments)
        # An embedding is left out of the sums that hold it, or each would find itself.
        rows = {embedding: row for row, embedding in enumerate(embeddings.values())}
        for column, person in enumerate(totals):
            written = self._em.written.get(person, {})
            if held := [e for e in written if e in rows]:
                own = [rows[e] for e in held]
                shares = np.array([written[e] for e in held])[:, None]
                rest = moments[column] - shares * np.insert(features[own], 0, 1, axis=1)
                scores[own, column] = np.diag(self._log_odds(model, vectors[own], rest))
        scores[np.array(list(totals)) >= np.array(births)[:, None]] = -np.inf
        # Beforehand, a newcomer is as likely as all known people together.
        newcomer = np.full(len(births), np.log(len(totals)))
        shares = softmax(np.column_stack([scores, newcomer]), axis=1)
        return [
            _notable([*totals, birth], row, p.negligible)
            for birth, row in zip(births, shares, strict=True)
        ]

    def _log_odds(self, model: SiteModel, vectors: Floats, moments: Floats) -> Floats:
        p = self._parameters
        counts = np.maximum(moments[:, 0], p.negligible)
        centres = to_vectors(model, moments[:, 1:] / counts[:, None])
        log_odds = person_log_odds(model, vectors, centres, counts, p.discount)
        return np.where(counts > p.negligible, log_odds, -np.inf)


def _provisional_id(passage: int, embedding: OwnEmbedding) -> int:
    """Above every id of association's, in order of entry, and the same at a place's cameras."""
    tenths = int(max(embedding.entered, 0.0) * 10)
    return FIRST_PROVISIONAL_ID + (tenths % 2**38 << 24) + passage % 2**24


def _by_person(protocol: SumProtocol, width: int, negligible: float) -> dict[int, Floats]:
    """Each one's count and sums."""
    merged: dict[int, Floats] = {}
    for (person, _), moments in sorted(protocol.totals().items()):
        merged[person] = merged.get(person, 0.0) + moments[:width]
    return {person: moments for person, moments in merged.items() if moments[0] > negligible}


def _notable(people: Sequence[int], shares: Floats, negligible: float) -> Responsibilities:
    """The likeliest first."""
    order = np.argsort(-shares)[: max(1, int((shares > negligible).sum()))]
    return {people[index]: float(shares[index]) for index in order}
