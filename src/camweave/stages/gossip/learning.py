"""Learning in one process: by gossip, or centrally as the reference that gossip must equal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Models, Passage, Verdict
from camweave.estimation.embedding_space import prior_model
from camweave.site.settings.gossip import GossipSettings
from camweave.site.settings.identify import IdentifySettings
from camweave.stages.gossip.em.camera import CameraEm, PersonSums
from camweave.stages.gossip.em.maximisation import maximise
from camweave.stages.gossip.em.statistics import Statistics
from camweave.stages.gossip.expiry import Expiry
from camweave.stages.gossip.messages import ASSOCIATION
from camweave.stages.gossip.moments import Component, MomentTable, to_models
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
    """Hands each camera its own embeddings and their verdicts, and runs their EM in rounds."""

    def __init__(
        self, cameras: Sequence[str], forget_seconds: float, parameters: GossipParameters
    ) -> None:
        self._cameras = {c: CameraEm(c, forget_seconds, parameters) for c in cameras}
        self._seen_by: dict[int, set[str]] = {}
        self._passages: Expiry[int] = Expiry(forget_seconds, parameters.memory.most_passages)
        self._parameters, self._model = parameters, prior_model(0)
        self._changed: set[str] = set()
        self._due, self._learned_changes = -math.inf, 0
        seconds = max(len(cameras), len(cameras) ** 2 / parameters.rounds.large_site)
        self._round_seconds = min(seconds, parameters.rounds.longest_seconds)

    def observe(self, passages: Sequence[Passage]) -> None:
        for passage in passages:
            self._passages.renew(passage.id)
            cameras = self._seen_by.setdefault(passage.id, set())
            for embedding in passage.embeddings:
                if not len(self._model.mean) and len(embedding.feature):
                    self._model = prior_model(len(embedding.feature), self._parameters.em.priors)
                if embedding.camera in self._cameras and len(embedding.feature) == self._dimension:
                    cameras.add(embedding.camera)
            for camera in cameras:
                self._cameras[camera].observe([passage])
            self._changed |= cameras

    def assign(self, verdicts: Sequence[Verdict]) -> None:
        for verdict in verdicts:
            for camera in self._seen_by.get(verdict.passage, ()):
                self._cameras[camera].assign([verdict])
                self._changed.add(camera)

    def advance(self, now: float) -> Models | None:
        """The models that have changed, if a round is due."""
        if now < self._due:
            return None
        self._due = now + self._round_seconds
        models = self._round(now) if self._changed else None
        self._changed = set()
        self._forget(now)
        for camera in self._cameras.values():
            camera.embeddings.forget(now)
        for passage in self._passages.expired(now):
            del self._seen_by[passage]
        return models

    @property
    def _dimension(self) -> int:
        return len(self._model.mean)

    def _round(self, now: float) -> Models:
        p = self._parameters
        for camera in sorted(self._changed):
            self._cameras[camera].write(self._sums(camera))
        people = to_models(self._gather(self._changed))
        changes = sum(camera.embeddings.changes for camera in self._cameras.values())
        if changes - self._learned_changes <= p.rounds.growth * self._model.count:
            return Models(people=people)
        self._learned_changes = changes
        active = {name: camera for name, camera in self._cameras.items() if camera.bias}
        for _ in range(p.rounds.iterations if active else 0):
            parts = [c.expect(self._model, self._sums(name), now) for name, c in active.items()]
            total = np.sum([part.values for part in parts], axis=0)
            self._model = maximise(Statistics(self._dimension, p.em, total), p.em)
        biases = {name: camera.bias for name, camera in active.items() if camera.bias}
        return Models(self._model, biases, people)

    @abstractmethod
    def _sums(self, camera: str) -> PersonSums: ...

    @abstractmethod
    def _gather(self, changed: set[str]) -> MomentTable:
        """The totals that differ now that these cameras have written their shares."""

    @abstractmethod
    def _forget(self, now: float) -> None: ...


class _Origin(NamedTuple):
    """One camera's access to a store."""

    store: ShareStore
    origin: int

    def add(self, table: MomentTable) -> None:
        self.store.add(self.origin, table)

    def put(self, component: Component, moments: Floats) -> None:
        self.store.put(self.origin, component, moments)

    def own(self) -> MomentTable:
        return self.store.written_by(self.origin)

    def foreign(self, components: Iterable[Component]) -> MomentTable:
        return self.store.foreign(self.origin, components)


class CentralLearning(Learning):
    """Every camera writes to one store."""

    def __init__(
        self, cameras: Sequence[str], forget_seconds: float, parameters: GossipParameters = DEFAULTS
    ) -> None:
        super().__init__(cameras, forget_seconds, parameters)
        self._store = ShareStore(forget_seconds, parameters.memory.most_components)
        self._origins = {camera: _Origin(self._store, n) for n, camera in enumerate(cameras, 1)}

    def _sums(self, camera: str) -> PersonSums:
        return self._origins[camera]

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
