"""Labelling and learning by appearance alone, while association is down.

This is EM without lockstep. The E-step (Mensink, eq. 3.4) runs at each camera on its own
embeddings, against whatever totals have reached it; the M-step is the gossip, which goes on.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import softmax

from camweave.core.records import Bools, Floats, Verdict
from camweave.estimation.similarity import log_likelihood_ratios
from camweave.stages.gossip.camera.pending import (
    PendingEmbeddings,
    PendingPassage,
    Responsibilities,
    responsibilities,
)
from camweave.stages.gossip.moments import Component, MomentTable, moments_of, split
from camweave.stages.gossip.parameters import FallbackParameters
from camweave.stages.gossip.protocols.base import SumProtocol

FIRST_PROVISIONAL_ID = 2**62


class FallbackLabeller:
    """Writes provisional components, which association's models never include.

    An embedding that fits nobody starts a component. It may later join an older one, but never a
    younger, so that two births of one person merge rather than swap.
    """

    def __init__(self, pending: PendingEmbeddings, parameters: FallbackParameters) -> None:
        self._pending, self._parameters = pending, parameters
        self._birth_ids: dict[int, int] = {}  # by passage: its id as a newcomer
        self._labels: dict[int, Responsibilities] = {}  # by passage
        # By person, what has been put in for them: each passage's time of leaving and share.
        self._written: dict[int, dict[int, tuple[float, float]]] = {}

    def step(self, protocol: SumProtocol) -> list[Verdict]:
        """One E-step. Gives a verdict for each passage whose likeliest person has changed."""
        waiting = self._pending.waiting()
        entries = {passage: self._pending.entries[passage] for passage in waiting}
        unjudged = [passage for passage, entry in entries.items() if entry.verdict is None]
        self._birth_ids = {
            p: self._birth_ids.get(p) or _provisional_id(p, entries[p]) for p in unjudged
        }
        self._labels = {p: self._labels[p] for p in unjudged if p in self._labels}
        verdicts = []
        if revised := {p: waiting[p] for p in unjudged[-self._parameters.revised :]}:
            for passage, shares in zip(revised, self._expect(revised, protocol), strict=True):
                verdicts += self._revise(passage, entries[passage], shares)
        self._write(entries, protocol)
        return verdicts

    def withdraw(self, protocol: SumProtocol) -> None:
        """Association is back: withdraw the provisional sums."""
        self._write({}, protocol)

    def _expect(
        self, embeddings: Mapping[int, Floats], protocol: SumProtocol
    ) -> list[Responsibilities]:
        negligible = self._parameters.negligible
        totals = _by_person(protocol.totals(), negligible)
        people = np.array(list(totals), np.int64)
        birth_ids = np.array([self._birth_ids[passage] for passage in embeddings], np.int64)
        if not totals:
            return [{person: 1.0} for person in birth_ids.tolist()]
        own = np.zeros((len(embeddings), len(people)))
        rows = {passage: row for row, passage in enumerate(embeddings)}
        for column, person in enumerate(totals):
            for passage in self._written.get(person, {}).keys() & rows.keys():
                own[rows[passage], column] = self._written[person][passage][1]
        features, moments = np.array(list(embeddings.values())), np.array(list(totals.values()))
        scores = _log_odds(features, moments, own, people < FIRST_PROVISIONAL_ID, self._parameters)
        scores[people >= birth_ids[:, None]] = -np.inf
        shares = softmax(np.column_stack([scores, np.zeros(len(embeddings))]), axis=1)
        return [
            _notable([*totals, newcomer], row, negligible)
            for newcomer, row in zip(birth_ids.tolist(), shares, strict=True)
        ]

    def _revise(
        self, passage: int, entry: PendingPassage, shares: Responsibilities
    ) -> list[Verdict]:
        before = self._labels.get(passage, {})
        # The local stopping rule: a change too small to matter is not sent round.
        change = max(abs(share - before.get(p, 0.0)) for p, share in shares.items())
        if change < self._parameters.negligible:
            return []
        self._labels[passage] = shares
        (person, confidence), *others = shares.items()
        previous = next(iter(before), 0)
        if person == previous:
            return []
        time = entry.entered if entry.left is None else entry.left
        return [Verdict(passage, time, person, confidence, previous, alternatives=tuple(others))]

    def _write(self, entries: Mapping[int, PendingPassage], protocol: SumProtocol) -> None:
        """Put in the finished embeddings, under association's latest verdict if there was one."""
        wanted: dict[int, dict[int, tuple[float, float]]] = {}
        for passage, entry in entries.items():
            if entry.left is not None:
                judged = entry.verdict and responsibilities(entry.verdict)
                for person, share in (judged or self._labels.get(passage, {})).items():
                    wanted.setdefault(person, {})[passage] = entry.left, share
        features = self._pending.waiting() if wanted else {}
        for person in sorted(wanted.keys() | self._written.keys()):
            if wanted.get(person) != self._written.get(person):
                moments = np.zeros(1 + 2 * self._pending.dimension)
                for passage, (_, share) in wanted.get(person, {}).items():
                    moments += share * moments_of(features[passage])
                protocol.put(Component(person, provisional=True), moments)
        self._written = wanted


def _provisional_id(passage: int, entry: PendingPassage) -> int:
    """Above every id of association's, in order of entry, and the same at a place's cameras."""
    tenths = int(max(entry.entered, 0.0) * 10)
    return FIRST_PROVISIONAL_ID + (tenths % 2**38 << 24) + passage % 2**24


def _by_person(totals: MomentTable, negligible: float) -> dict[int, Floats]:
    merged: dict[int, Floats] = {}
    for (person, _), moments in sorted(totals.items()):
        merged[person] = merged.get(person, 0.0) + moments
    return {person: moments for person, moments in merged.items() if moments[0] > negligible}


def _notable(people: Sequence[int], shares: Floats, negligible: float) -> Responsibilities:
    """The likeliest first."""
    order = np.argsort(-shares)[: max(1, int((shares > negligible).sum()))]
    return {people[index]: float(shares[index]) for index in order}


def _log_odds(
    features: Floats, totals: Floats, own: Floats, named: Bools, p: FallbackParameters
) -> Floats:
    """(n, k) log odds of each person against a newcomer, for (n, d) embeddings.

    `totals` are (k, 1 + 2d) moments, and `own` is (n, k): how much of each embedding they hold.
    That is left out, or each would find itself. All people share one diagonal variance. Only those
    whom association has `named` go into it, as a wrong label would widen it and breed more.
    """
    counts, sums, squares = split(totals)
    means, centre = sums / counts[:, None], sums.sum(0) / counts.sum()
    spread = (squares.sum(0) - counts.sum() * centre**2).mean() / max(counts.sum() - 1, 1)
    if spread <= 1e-6 * np.mean(centre**2):  # nothing tells yet how much people differ
        return np.full(own.shape, -np.inf)
    scatter = np.maximum(squares - sums * means, 0)[named].sum(0)
    freedom = np.maximum(counts[named] - 1, 0).sum()
    within = (scatter + p.within_strength * p.within_share * spread) / (freedom + p.within_strength)
    within = (within + within.mean()) / 2  # the guard against a dimension that never varies
    scale, dimensions = np.sqrt(within * len(centre)), min(p.dimensions, len(centre))
    others = np.maximum(counts - own, 1e-9)
    # Without its own embedding, a mean lies further off by this factor, in squares.
    further = (counts / others) ** 2
    anyone = max(spread / within.mean(), 1.0) * (1 + 1 / len(counts))
    whitened = (means - centre) / scale, (features - centre) / scale
    ratios = log_likelihood_ratios(*whitened, ((1 + 1 / others) / further).T, anyone, dimensions)
    log_odds = ratios.T - dimensions / 2 * np.log(further)
    # Beforehand, a newcomer is as likely as all known people together.
    return np.where(others > p.negligible, log_odds - np.log(len(counts)), -np.inf)
