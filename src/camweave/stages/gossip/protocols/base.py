"""What sharing and averaging have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import ClassVar

import numpy as np

from camweave.core.records import Floats
from camweave.stages.gossip.messages import Delta, ExchangeStep, Parcel
from camweave.stages.gossip.moments import Component, MomentTable
from camweave.stages.gossip.parameters import GossipParameters
from camweave.stages.gossip.protocols.store import ShareStore

Mark = tuple[int, int]
"""Stands for everything that one peer had put in at one moment."""


class SumProtocol(ABC):
    """A way for every peer to come by the sum of all cameras' moments of each person."""

    body: ClassVar[type]

    def __init__(
        self,
        life: int,
        forget_seconds: float,
        rng: np.random.Generator,
        parameters: GossipParameters,
    ) -> None:
        self.life = life
        self.store = ShareStore(forget_seconds, parameters.memory.most_components)
        self._rng, self._parameters = rng, parameters

    def add(self, table: MomentTable) -> None:
        self.store.add(self.life, table)

    def put(self, component: Component, moments: Floats) -> None:
        self.store.put(self.life, component, moments)

    def own(self) -> MomentTable:
        return self.store.written_by(self.life)

    def irreplaceable(self) -> MomentTable:
        """The moments that the site would lose with this peer, to `add` again after a restart."""
        return {}

    @abstractmethod
    def open(self) -> Delta | Parcel:
        """The body that opens this cycle's exchange."""

    def repeats(self) -> dict[str, Parcel]:
        """What has to be sent again, by recipient."""
        return {}

    @abstractmethod
    def answer(
        self, sender: str, step: ExchangeStep, body: Delta | Parcel, room: int
    ) -> Delta | Parcel | None:
        """Take a body in, and answer with about `room` bytes. With no room, only take it in."""

    @abstractmethod
    def totals(self) -> MomentTable:
        """The site's moments as far as they are known here, this peer's newest included."""

    @abstractmethod
    def foreign(self, components: Iterable[Component]) -> MomentTable:
        """The sums of all other cameras."""

    @abstractmethod
    def changes(self) -> MomentTable:
        """The totals that may have changed since the last call."""

    @abstractmethod
    def count(self) -> float:
        """How many finally judged embeddings the totals hold."""

    @abstractmethod
    def mark(self) -> Mark: ...

    @abstractmethod
    def has(self, mark: Mark) -> bool:
        """Whether the totals hold what another peer had put in when it made `mark`."""
