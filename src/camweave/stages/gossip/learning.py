"""Learning in one process: by gossip, or centrally as the reference that gossip must equal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from camweave.core.records import Models, Passage, Verdict
from camweave.site.settings.gossip import GossipSettings
from camweave.site.settings.identify import IdentifySettings
from camweave.stages.gossip.camera.pending import PendingEmbeddings
from camweave.stages.gossip.expiry import Expiry
from camweave.stages.gossip.messages import ASSOCIATION
from camweave.stages.gossip.moments import MomentTable, to_models
from camweave.stages.gossip.network.peer import Peer
from camweave.stages.gossip.network.transport import LocalTransport
from camweave.stages.gossip.network.validator import Membership
from camweave.stages.gossip.parameters import DEFAULTS, GossipParameters
from camweave.stages.gossip.protocols.store import ShareStore

_UNLIMITED_BYTES = 1e15


def memory_seconds(identify: IdentifySettings, parameters: GossipParameters = DEFAULTS) -> float:
    """How long sums and embeddings are kept: a little longer than association can use them."""
    return identify.forget_seconds + identify.revision_seconds + parameters.memory.margin_seconds


class Learning(ABC):
    """Hands each camera its own embeddings and their verdicts, and gathers the sums in rounds."""

    def __init__(
        self, cameras: Sequence[str], forget_seconds: float, parameters: GossipParameters
    ) -> None:
        most, rounds = parameters.memory.most_passages, parameters.rounds
        self._pending = {c: PendingEmbeddings(c, forget_seconds, most) for c in cameras}
        self._seen_by: dict[int, set[str]] = {}
        self._passages: Expiry[int] = Expiry(forget_seconds, most)
        self._dimension = 0
        self._changed: set[str] = set()
        self._due = -math.inf
        seconds = max(len(cameras), len(cameras) ** 2 / rounds.large_site)
        self._round_seconds = min(seconds, rounds.longest_seconds)

    def observe(self, passages: Sequence[Passage]) -> None:
        for passage in passages:
            self._passages.renew(passage.id)
            cameras = self._seen_by.setdefault(passage.id, set())
            for embedding in passage.embeddings:
                self._dimension = self._dimension or len(embedding.feature)
                if embedding.camera in self._pending and len(embedding.feature) == self._dimension:
                    cameras.add(embedding.camera)
            for camera in cameras:
                self._learn(camera, self._pending[camera].observe(passage))

    def assign(self, verdicts: Sequence[Verdict]) -> None:
        for verdict in verdicts:
            for camera in self._seen_by.get(verdict.passage, ()) if verdict.final else ():
                self._learn(camera, self._pending[camera].assign(verdict))

    def advance(self, now: float) -> Models | None:
        """The models that have changed, if a round is due."""
        if now < self._due:
            return None
        self._due = now + self._round_seconds
        models = to_models(self._gather(self._changed)) if self._changed else None
        self._changed = set()
        self._forget(now)
        for pending in self._pending.values():
            pending.forget(now)
        for passage in self._passages.expired(now):
            del self._seen_by[passage]
        return models

    def _learn(self, camera: str, table: MomentTable) -> None:
        if table:
            self._changed.add(camera)
            self._add(camera, table)

    @abstractmethod
    def _add(self, camera: str, table: MomentTable) -> None: ...

    @abstractmethod
    def _gather(self, changed: set[str]) -> MomentTable:
        """The totals that differ now that these cameras have added to their sums."""

    @abstractmethod
    def _forget(self, now: float) -> None: ...


class CentralLearning(Learning):
    """Every camera writes to one store."""

    def __init__(
        self, cameras: Sequence[str], forget_seconds: float, parameters: GossipParameters = DEFAULTS
    ) -> None:
        super().__init__(cameras, forget_seconds, parameters)
        self._store = ShareStore(forget_seconds, parameters.memory.most_components)
        self._origins = {camera: origin for origin, camera in enumerate(cameras, 1)}

    def _add(self, camera: str, table: MomentTable) -> None:
        self._store.add(self._origins[camera], table)

    def _gather(self, changed: set[str]) -> MomentTable:
        return self._store.changes()

    def _forget(self, now: float) -> None:
        self._store.forget(now)


class GossipLearning(Learning):
    """The peers of a live site, less their idle cycles and their byte budget."""

    def __init__(
        self,
        membership: Membership,
        settings: GossipSettings,
        forget_seconds: float,
        rng: np.random.Generator,
        parameters: GossipParameters = DEFAULTS,
    ) -> None:
        super().__init__(membership.cameras, forget_seconds, parameters)
        settings = settings.model_copy(update={"bytes_per_second": _UNLIMITED_BYTES})
        addresses = *membership.cameras, ASSOCIATION
        peers = (Peer(a, membership, settings, forget_seconds, rng, parameters) for a in addresses)
        self._transport = LocalTransport(peers, settings.cycle_seconds)
        self._peers, self._most_cycles = self._transport.peers, parameters.rounds.most_cycles

    def _add(self, camera: str, table: MomentTable) -> None:
        self._peers[camera].expect(self._dimension)
        self._peers[camera].protocol.add(table)

    def _gather(self, changed: set[str]) -> MomentTable:
        reader = self._peers[ASSOCIATION].protocol
        marks = [self._peers[camera].protocol.mark() for camera in changed]
        for _ in range(self._most_cycles):
            self._transport.cycle()
            if all(map(reader.has, marks)):
                break
        return reader.changes()

    def _forget(self, now: float) -> None:
        for peer in self._peers.values():
            peer.protocol.store.forget(now)
