"""Labelling and learning by appearance alone, while association is down.

This is EM without lockstep. The E-step (Mensink, eq. 3.4) runs at each camera on its own looks,
against whatever totals have reached it; the M-step is the gossip that goes on anyway.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import softmax

from camweave.core.records import Bools, Floats, Verdict
from camweave.stages.gossip.looks import Entry, Looks, Responsibilities, responsibilities
from camweave.stages.gossip.moments import Component, Table, moments_of, split
from camweave.stages.gossip.protocol import Protocol

FIRST_GUESSED_ID = 2**62
_REVISED = 100  # how many of the newest looks each E-step goes over
_NEGLIGIBLE = 0.01  # a responsibility, or a change in one
# A feature's dimensions are far from independent: together they are worth about this many.
_EFFECTIVE_DIMENSIONS = 32
# Until people have been seen twice, one person's variance is taken as this part of everyone's.
_PRIOR_WITHIN, _PRIOR_LOOKS = 0.3, 8.0


class Guesser:
    """Writes provisional components, which association's models never include.

    A look that fits nobody founds a component. It may later join one that was founded before it,
    never one founded after, so that two births of one person merge rather than swap.
    """

    def __init__(self, looks: Looks) -> None:
        self._looks = looks
        self._founded: dict[int, int] = {}  # by passage: its id as a newcomer
        self._guesses: dict[int, Responsibilities] = {}  # by passage
        # By person, what has been put in for them: each passage's time of leaving and chance.
        self._written: dict[int, dict[int, tuple[float, float]]] = {}

    def step(self, protocol: Protocol) -> list[Verdict]:
        """One E-step. Gives a verdict for each passage whose likeliest person has changed."""
        waiting = self._looks.waiting()
        entries = {passage: self._looks.entries[passage] for passage in waiting}
        unjudged = [passage for passage, entry in entries.items() if entry.verdict is None]
        self._founded = {p: self._founded.get(p) or _guessed_id(p, entries[p]) for p in unjudged}
        self._guesses = {p: self._guesses[p] for p in unjudged if p in self._guesses}
        verdicts = []
        if revised := {passage: waiting[passage] for passage in unjudged[-_REVISED:]}:
            for passage, chances in zip(revised, self._expect(revised, protocol), strict=True):
                verdicts += self._revise(passage, entries[passage], chances)
        self._write(entries, protocol)
        return verdicts

    def stand_down(self, protocol: Protocol) -> None:
        """Association is back: withdraw the provisional sums."""
        self._write({}, protocol)

    def _expect(self, looks: Mapping[int, Floats], protocol: Protocol) -> list[Responsibilities]:
        totals = _by_person(protocol.totals())
        people = np.array(list(totals), np.int64)
        founded = np.array([self._founded[passage] for passage in looks], np.int64)
        if not totals:
            return [{person: 1.0} for person in founded.tolist()]
        own = np.zeros((len(looks), len(people)))
        rows = {passage: row for row, passage in enumerate(looks)}
        for column, person in enumerate(totals):
            for passage in self._written.get(person, {}).keys() & rows.keys():
                own[rows[passage], column] = self._written[person][passage][1]
        features, moments = np.array(list(looks.values())), np.array(list(totals.values()))
        scores = _log_odds(features, moments, own, people < FIRST_GUESSED_ID)
        scores[people >= founded[:, None]] = -np.inf
        chances = softmax(np.column_stack([scores, np.zeros(len(looks))]), axis=1)
        return [
            _notable([*totals, newcomer], row)
            for newcomer, row in zip(founded.tolist(), chances, strict=True)
        ]

    def _revise(self, passage: int, entry: Entry, chances: Responsibilities) -> list[Verdict]:
        before = self._guesses.get(passage, {})
        # The local stopping rule: a change too small to matter is not sent round.
        if all(abs(chance - before.get(p, 0.0)) < _NEGLIGIBLE for p, chance in chances.items()):
            return []
        self._guesses[passage] = chances
        (person, confidence), *rivals = chances.items()
        previous = next(iter(before), 0)
        if person == previous:
            return []
        time = entry.entered if entry.left is None else entry.left
        return [Verdict(passage, time, person, confidence, previous, alternatives=tuple(rivals))]

    def _write(self, entries: Mapping[int, Entry], protocol: Protocol) -> None:
        """Put in the finished looks, under association's last word on them if there was one."""
        wanted: dict[int, dict[int, tuple[float, float]]] = {}
        for passage, entry in entries.items():
            if entry.left is not None:
                judged = entry.verdict and responsibilities(entry.verdict)
                for person, chance in (judged or self._guesses.get(passage, {})).items():
                    wanted.setdefault(person, {})[passage] = entry.left, chance
        features = self._looks.waiting() if wanted else {}
        for person in sorted(wanted.keys() | self._written.keys()):
            if wanted.get(person) != self._written.get(person):
                moments = np.zeros(1 + 2 * self._looks.dimension)
                for passage, (_, chance) in wanted.get(person, {}).items():
                    moments += chance * moments_of(features[passage])
                protocol.put(Component(person, provisional=True), moments)
        self._written = wanted


def _guessed_id(passage: int, entry: Entry) -> int:
    """Above every id of association's, in order of entry, and the same at a place's cameras."""
    return FIRST_GUESSED_ID + (int(max(entry.entered, 0.0) * 10) % 2**38 << 24) + passage % 2**24


def _by_person(totals: Table) -> dict[int, Floats]:
    merged: dict[int, Floats] = {}
    for (person, _), moments in sorted(totals.items()):
        merged[person] = merged.get(person, 0.0) + moments
    return {person: moments for person, moments in merged.items() if moments[0] > _NEGLIGIBLE}


def _notable(people: Sequence[int], chances: Floats) -> Responsibilities:
    """The likeliest first."""
    order = np.argsort(-chances)[: max(1, int((chances > _NEGLIGIBLE).sum()))]
    return {people[index]: float(chances[index]) for index in order}


def _log_odds(features: Floats, totals: Floats, own: Floats, named: Bools) -> Floats:
    """(n, k) log odds of each person against a newcomer, for (n, d) looks.

    `totals` are (k, 1 + 2d) moments, and `own` is (n, k): how much of each look they hold. That
    is left out, or every look would find itself. All people share one diagonal variance. Only
    those whom association has `named` go into it, as a wrong guess would widen it and breed more.
    """
    counts, sums, squares = split(totals)
    means, centre = sums / counts[:, None], sums.sum(0) / counts.sum()
    spread = (squares.sum(0) - counts.sum() * centre**2).mean() / max(counts.sum() - 1, 1)
    if spread <= 1e-6 * np.mean(centre**2):  # nothing tells yet how much people differ
        return np.full(own.shape, -np.inf)
    scatter = np.maximum(squares - sums * means, 0)[named].sum(0)
    freedom = np.maximum(counts[named] - 1, 0).sum()
    within = (scatter + _PRIOR_LOOKS * _PRIOR_WITHIN * spread) / (freedom + _PRIOR_LOOKS)
    within = (within + within.mean()) / 2  # the guard against a dimension that never varies
    looks, means = (features - centre) / np.sqrt(within), (means - centre) / np.sqrt(within)
    lengths = (looks**2).mean(1, keepdims=True)
    distances = lengths - 2 * looks @ means.T / len(centre) + (means**2).mean(1)
    others = np.maximum(counts - own, 1e-9)
    known = _misfit(distances * (counts / others) ** 2, 1 + 1 / others)
    anyone = max(spread / within.mean(), 1.0) * (1 + 1 / len(counts))
    odds = min(_EFFECTIVE_DIMENSIONS, len(centre)) * (_misfit(lengths, np.array(anyone)) - known)
    # Beforehand, a newcomer is as likely as all known people together.
    return np.where(others > _NEGLIGIBLE, odds - np.log(len(counts)), -np.inf)


def _misfit(squared: Floats, variance: Floats) -> Floats:
    """-log N for one dimension, but for a constant."""
    misfit: Floats = (squared / variance + np.log(variance)) / 2
    return misfit
