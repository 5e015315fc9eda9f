"""What sharing and averaging have in common."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from camweave.core.records import Floats
from camweave.stages.gossip.ledger import Ledger
from camweave.stages.gossip.messages import Delta, Parcel, Step
from camweave.stages.gossip.moments import Component, Table

Mark = tuple[int, int]
"""Stands for everything that one peer had put in at one moment."""


class Protocol(ABC):
    """The M-step: a way for every peer to come by the sum of all peers' moments."""

    body: ClassVar[type]

    def __init__(self, forget_seconds: float, rng: np.random.Generator) -> None:
        self.life = int(rng.integers(1, 2**63))
        """Tells this peer from every other, and from itself before a restart."""
        self.ledger = Ledger(forget_seconds)
        self._rng = rng

    def add(self, component: Component, moments: Floats) -> None:
        self.ledger.add(self.life, component, moments)

    def put(self, component: Component, moments: Floats) -> None:
        self.ledger.put(self.life, component, moments)

    def own(self) -> Table:
        return self.ledger.written_by(self.life)

    @abstractmethod
    def irreplaceable(self) -> Table:
        """The moments that the site would lose with this peer, to `put` again after a restart."""

    @abstractmethod
    def open(self) -> Delta | Parcel:
        """The body that opens this cycle's exchange."""

    @abstractmethod
    def repeats(self) -> dict[str, Parcel]:
        """What has to be sent again, by recipient."""

    @abstractmethod
    def answer(
        self, sender: str, step: Step, body: Delta | Parcel, room: int
    ) -> Delta | Parcel | None:
        """Take a body in, and answer with about `room` bytes. With no room, only take it in."""

    @abstractmethod
    def totals(self) -> Table:
        """The site's moments as far as they are known here, this peer's newest included."""

    @abstractmethod
    def changes(self) -> Table:
        """The totals that may have changed since the last call."""

    @abstractmethod
    def count(self) -> float:
        """How many finally judged looks the totals hold."""

    @abstractmethod
    def mark(self) -> Mark: ...

    @abstractmethod
    def has(self, mark: Mark) -> bool:
        """Whether the totals hold what another peer had put in when it made `mark`."""
