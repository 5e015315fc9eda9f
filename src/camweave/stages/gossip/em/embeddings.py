"""One camera's own embeddings, with the latest word on who each is."""

import logging
import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from camweave.core.records import Floats, Passage, PassageState, Verdict
from camweave.stages.gossip.em.statistics import LARGEST_FEATURE
from camweave.stages.gossip.expiry import Expiry

log = logging.getLogger(__name__)

_SHARE_STEPS = 10  # a provisional responsibility is rounded, so that small changes are not sent

Responsibilities = dict[int, float]
"""The people that an embedding may show, with their probabilities; the likeliest first."""


@dataclass(frozen=True, eq=False, slots=True)
class OwnEmbedding:
    feature: Floats
    samples: float
    entered: float
    left: float

    @property
    def timed(self) -> bool:
        """False for one from before a restart, whose statistics were kept without it."""
        return not math.isnan(self.entered)


Labelled = tuple[OwnEmbedding, int, float, float]
"""With its likeliest person, their share, and since when it has been held on the node's clock."""


@dataclass(slots=True)
class PassageEntry:
    """What a camera knows of one passage. Passages and verdicts may come in either order."""

    embedding: OwnEmbedding | None = None
    shares: Responsibilities = field(default_factory=dict)
    final: bool = False
    since: float | None = None
    guessed: bool = False  # whether the shares are the camera's own, for want of a verdict


def responsibilities(verdict: Verdict) -> Responsibilities:
    shares: Responsibilities = {}
    for person, share in ((verdict.person, verdict.confidence), *verdict.alternatives):
        if person and 0 < share < 1.001:
            shares[person] = shares.get(person, 0.0) + share
    return shares


class OwnEmbeddings:
    """Holds each embedding until it expires, and hands it on once when its verdict is final."""

    def __init__(self, camera: str, forget_seconds: float, most_passages: int) -> None:
        self.entries: dict[int, PassageEntry] = {}  # by passage, oldest first
        self.dimension = 0
        self.refused = 0
        self.changes = 0
        """Counts the news that bears on the statistics."""
        self._camera = camera
        self._seen_any = False
        self._open: dict[int, PassageEntry] = {}  # those that have not been handed on
        self._merges: dict[int, int] = {}
        self._expiry: Expiry[int] = Expiry(forget_seconds, most_passages)

    def observe(self, passage: Passage) -> None:
        """Take a passage's newest record."""
        entry = self._entry(passage.id)
        if passage.id in self._open:
            seen = () if passage.state is PassageState.WITHDRAWN else passage.embeddings
            own = (e for e in seen if e.camera == self._camera and self._usable(e.feature))
            times = passage.enter.time, passage.leave.time
            entry.embedding = next((OwnEmbedding(e.feature, e.samples, *times) for e in own), None)
            self.changes += entry.embedding is not None

    def assign(self, verdict: Verdict) -> None:
        entry, shares = self._entry(verdict.passage), responsibilities(verdict)
        if verdict.final and verdict.revises:
            self._merges[verdict.previous] = verdict.person
        if verdict.final or not entry.final:
            revised = next(iter(shares), 0) != next(iter(entry.shares), 0)
            self.changes += revised and entry.embedding is not None
            if verdict.passage in self._open or verdict.revises:
                entry.shares, entry.final, entry.guessed = shares, verdict.final, False

    def unjudged(self, count: int) -> dict[int, OwnEmbedding]:
        """By passage, the newest that association has said nothing about."""
        entries = ((p, e) for p, e in self._open.items() if e.guessed or not (e.shares or e.final))
        found = [(p, e.embedding) for p, e in entries if e.embedding and e.embedding.timed]
        return dict(found[-count:])

    def guess(self, passage: int, shares: Responsibilities) -> int:
        """Stand in for a verdict. Gives the person who was the likeliest before, or 0."""
        entry = self.entries[passage]
        previous, entry.shares, entry.guessed = next(iter(entry.shares), 0), shares, True
        self.changes += previous != next(iter(shares))
        return previous

    def withdraw_guesses(self) -> None:
        for entry in self._open.values():
            if entry.guessed:
                entry.shares, entry.guessed = {}, False

    def resume(self, passage: int, feature: Floats) -> None:
        """Hold an embedding from before a restart for its final verdict."""
        self._entry(passage).embedding = OwnEmbedding(feature, 1.0, np.nan, np.nan)
        self.dimension = len(feature)

    def waiting(self) -> dict[int, Floats]:
        """The features that have not been handed on, by passage."""
        return {p: entry.embedding.feature for p, entry in self._open.items() if entry.embedding}

    def take_judged(self) -> Iterator[tuple[OwnEmbedding, Responsibilities]]:
        for passage, entry in list(self._open.items()):
            if entry.final and entry.embedding:
                del self._open[passage]
                yield entry.embedding, entry.shares

    def take_merges(self) -> list[tuple[int, int]]:
        """Each id that was given up, and the one that its person now has."""
        merges, self._merges = self._merges, {}
        return list(merges.items())

    def provisional(self) -> dict[int, dict[OwnEmbedding, float]]:
        """By person, the embeddings that may yet be revised, with their responsibilities."""
        people: dict[int, dict[OwnEmbedding, float]] = {}
        for entry in self._open.values():
            for person, share in entry.shares.items():
                if entry.embedding and (steps := round(share * _SHARE_STEPS)):
                    people.setdefault(person, {})[entry.embedding] = steps / _SHARE_STEPS
        return people

    def newest(self, count: int, now: float) -> dict[int, Labelled]:
        """By passage, oldest first. One that nobody has judged is a person of its own."""
        found: dict[int, Labelled] = {}
        for passage, entry in reversed(self.entries.items()):
            if (embedding := entry.embedding) and embedding.timed:
                entry.since = now if entry.since is None else entry.since
                person, share = next(iter(entry.shares.items()), (-passage, 1.0))
                found[passage] = embedding, person, share, entry.since
                if len(found) == count:
                    break
        return dict(reversed(found.items()))

    def forget(self, now: float) -> None:
        for passage in self._expiry.expired(now):
            self.changes += self.entries.pop(passage).embedding is not None
            self._open.pop(passage, None)

    def _entry(self, passage: int) -> PassageEntry:
        if passage not in self.entries:
            self.entries[passage] = self._open[passage] = PassageEntry()
        if passage in self._open and not self._open[passage].final:
            self._expiry.renew(passage)
        return self.entries[passage]

    def _usable(self, feature: Floats) -> bool:
        if not len(feature):
            return False
        finite = np.abs(feature).max() < LARGEST_FEATURE
        if finite and not self._seen_any and self.dimension != len(feature):
            for entry in self.entries.values():  # from before a restart, with other features
                entry.embedding = None
            self.dimension = len(feature)
        if finite and self.dimension == len(feature):
            self._seen_any = True
            return True
        if not self.refused:
            log.warning("%s: skipping features that are not finite or change length", self._camera)
        self.refused += 1
        return False
