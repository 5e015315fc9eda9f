"""One camera's own embeddings, from their first report until their final verdict."""

import logging
from dataclasses import dataclass

import numpy as np

from camweave.core.records import Floats, Passage, PassageState, Verdict
from camweave.stages.gossip.expiry import Expiry
from camweave.stages.gossip.moments import Component, MomentTable, moments_of

log = logging.getLogger(__name__)

_LARGEST_FEATURE = 1e12  # sums of squares must fit single precision

Responsibilities = dict[int, float]
"""The people that an embedding may show, with their probabilities."""


@dataclass(slots=True)
class PendingPassage:
    """What a camera knows of one passage. Passages and verdicts may come in either order."""

    feature: "Floats | None" = None
    verdict: Verdict | None = None
    entered: float = 0.0
    left: float | None = None  # None while the embedding may still grow
    counted: bool = False


def responsibilities(verdict: Verdict) -> Responsibilities:
    shares: Responsibilities = {}
    for person, share in ((verdict.person, verdict.confidence), *verdict.alternatives):
        if person and 0 < share < 1.001:
            shares[person] = shares.get(person, 0.0) + share
    return shares


class PendingEmbeddings:
    """Turns each embedding into moments exactly once, when its final verdict is there too."""

    def __init__(self, camera: str, forget_seconds: float, most_passages: int) -> None:
        self.entries: dict[int, PendingPassage] = {}  # by passage, oldest first
        self.dimension = 0
        self.refused = 0
        self._camera = camera
        self._seen_any = False
        self._expiry: Expiry[int] = Expiry(forget_seconds, most_passages)

    def observe(self, passage: Passage) -> MomentTable:
        """Take a passage's newest record, and give what is to be added to the camera's sums."""
        entry = self._entry(passage.id)
        if not entry.counted:
            seen = () if passage.state is PassageState.WITHDRAWN else passage.embeddings
            own = (embedding.feature for embedding in seen if embedding.camera == self._camera)
            entry.feature = next(filter(self._usable, own), None)
            entry.entered = passage.enter.time
            entry.left = None if passage.state is PassageState.RUNNING else passage.leave.time
        return self._count(entry)

    def assign(self, verdict: Verdict) -> MomentTable:
        """Take a verdict, and give what is to be added to the camera's sums."""
        entry = self._entry(verdict.passage)
        if not entry.counted:
            entry.verdict = verdict
        return self._count(entry)

    def resume(self, passage: int, feature: Floats) -> None:
        """Hold an embedding from before a restart for its final verdict."""
        self._entry(passage).feature, self.dimension = feature, len(feature)

    def waiting(self) -> dict[int, Floats]:
        """The embeddings that have no final verdict yet, by passage."""
        return {p: entry.feature for p, entry in self.entries.items() if entry.feature is not None}

    def forget(self, now: float) -> None:
        for passage in self._expiry.expired(now):
            del self.entries[passage]

    def _entry(self, passage: int) -> PendingPassage:
        self._expiry.renew(passage)
        return self.entries.setdefault(passage, PendingPassage())

    def _count(self, entry: PendingPassage) -> MomentTable:
        verdict = entry.verdict
        if entry.feature is None or verdict is None or not verdict.final:
            return {}
        moments = moments_of(entry.feature)
        entry.feature, entry.verdict, entry.counted = None, None, True
        return {Component(p): share * moments for p, share in responsibilities(verdict).items()}

    def _usable(self, feature: Floats) -> bool:
        if not len(feature):
            return False
        finite = np.abs(feature).max() < _LARGEST_FEATURE
        if finite and not self._seen_any and self.dimension != len(feature):
            for entry in self.entries.values():  # from before a restart, with other features
                entry.feature = None
            self.dimension = len(feature)
        if finite and self.dimension == len(feature):
            self._seen_any = True
            return True
        if not self.refused:
            log.warning("%s: skipping features that are not finite or change length", self._camera)
        self.refused += 1
        return False
