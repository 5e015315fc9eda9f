"""Learning in one process: by gossip, or centrally as the reference that gossip must equal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Models, Passage, SiteModel, Verdict
from camweave.estimation.embedding_space import prior_model
from camweave.site.settings.gossip import GossipSettings
from camweave.site.settings.identify import IdentifySettings
from camweave.stages.gossip.camera.learner import CameraLearner
from camweave.stages.gossip.em.camera import CameraEm
from camweave.stages.gossip.em.maximisation import maximise
from camweave.stages.gossip.em.statistics import Statistics
from camweave.stages.gossip.expiry import Expiry
from camweave.stages.gossip.history import LearningHistory, LearningStep, change
from camweave.stages.gossip.messages import ASSOCIATION, new_life
from camweave.stages.gossip.moments import Component, MomentTable, to_models
from camweave.stages.gossip.network.peer import Peer
from camweave.stages.gossip.network.transport import LocalTransport
from camweave.stages.gossip.network.validator import Membership
from camweave.stages.gossip.parameters import DEFAULTS, GossipParameters
from camweave.stages.gossip.protocols.base import Mark
from camweave.stages.gossip.protocols.store import ShareStore
from camweave.stages.gossip.reader import ModelReader

_UNLIMITED_BYTES = 1e15


def memory_seconds(identify: IdentifySettings, parameters: GossipParameters = DEFAULTS) -> float:
    """How long sums and embeddings are kept: a little longer than association can use them."""
    return identify.forget_seconds + identify.revision_seconds + parameters.memory.margin_seconds


class CameraKnowledge(NamedTuple):
    """What has reached one camera."""

    em: CameraEm
    model: SiteModel
    totals: MomentTable


class Learning:
    """What association learns with. This one learns nothing, which leaves it with the priors."""

    def __init__(self) -> None:
        self.history = LearningHistory()

    def observe(self, passages: Sequence[Passage]) -> None:
        """Take the passages that have changed."""

    def assign(self, verdicts: Sequence[Verdict]) -> None:
        """Take association's verdicts."""

    def advance(self, now: float) -> Models | None:
        """The models that have changed, if any."""
        return None


class RoundLearning(Learning, ABC):
    """Hands each camera its own embeddings and their verdicts, and runs their EM in rounds.

    Final verdicts do not wait for a round, as association has only the models to remember them by.
    """

    def __init__(
        self, cameras: Mapping[str, CameraEm], forget_seconds: float, parameters: GossipParameters
    ) -> None:
        super().__init__()
        self._cameras, self._parameters = cameras, parameters
        self._seen_by: dict[int, set[str]] = {}
        self._passages: Expiry[int] = Expiry(forget_seconds, parameters.memory.most_passages)
        self._dimension = self._learned_changes = 0
        self._count = 0.0
        self._changed: set[str] = set()
        self._judged: set[str] = set()
        self._due, self._first = -math.inf, math.inf
        seconds = max(len(cameras), len(cameras) ** 2 / parameters.rounds.large_site)
        self._round_seconds = min(seconds, parameters.rounds.longest_seconds)

    def observe(self, passages: Sequence[Passage]) -> None:
        for passage in passages:
            self._passages.renew(passage.id)
            cameras = self._seen_by.setdefault(passage.id, set())
            for embedding in passage.embeddings:
                self._dimension = self._dimension or len(embedding.feature)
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
                if verdict.final:
                    self._judged.add(camera)

    def advance(self, now: float) -> Models | None:
        p, judged, self._judged = self._parameters.rounds, sorted(self._judged), set()
        if now < self._due:
            self._write(judged, whole=False)
            return self._read() if judged else None
        self._first = min(self._first, now if self._dimension else math.inf)
        self._due = now + min(self._round_seconds, max(now - self._first, p.first_seconds))
        models = self._round(now) if self._changed else None
        self._changed = set()
        self._forget(now)
        for camera in self._cameras.values():
            camera.embeddings.forget(now)
        for passage in self._passages.expired(now):
            del self._seen_by[passage]
        return models

    def relearn(self, verdicts: Sequence[Verdict]) -> list[CameraKnowledge]:
        """One iteration at once, in place of `advance`. Time stands still, so nothing fades."""
        self.assign(verdicts)
        for camera in self._cameras.values():
            camera.outdate()
        self._write(sorted(self._cameras), whole=True)
        self._iterate(0.0)
        return self._knowledge()

    def _round(self, now: float) -> Models | None:
        p = self._parameters.rounds
        self._write(sorted(self._changed), whole=True)
        changes = sum(camera.embeddings.changes for camera in self._cameras.values())
        if changes - self._learned_changes > p.growth * self._count:
            self._learned_changes = changes
            for _ in range(p.iterations):
                if step := self._iterate(now):
                    self.history.add(step)
                    self._count = step.embeddings
        return self._read()

    @abstractmethod
    def _write(self, cameras: Sequence[str], whole: bool) -> None:
        """Have these cameras write their shares: only the final ones, unless `whole`."""

    @abstractmethod
    def _iterate(self, now: float) -> LearningStep | None: ...

    @abstractmethod
    def _read(self) -> Models | None: ...

    @abstractmethod
    def _knowledge(self) -> list[CameraKnowledge]: ...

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


class CentralLearning(RoundLearning):
    """Every camera writes to one store, and their statistics are simply added."""

    def __init__(
        self, cameras: Sequence[str], forget_seconds: float, parameters: GossipParameters = DEFAULTS
    ) -> None:
        ems = {camera: CameraEm(camera, forget_seconds, parameters) for camera in cameras}
        super().__init__(ems, forget_seconds, parameters)
        self._store = ShareStore(forget_seconds, parameters.memory.most_components)
        rng = np.random.default_rng(0)
        self._origins = {camera: _Origin(self._store, new_life(camera, rng)) for camera in cameras}
        self._model: SiteModel | None = None
        self._iterations = self._read_iterations = 0

    def _write(self, cameras: Sequence[str], whole: bool) -> None:
        for camera in cameras:
            self._cameras[camera].write(self._origins[camera], whole)

    def _iterate(self, now: float) -> LearningStep | None:
        p, size = self._parameters.em, self._dimension
        model, total = self._model or prior_model(size, p.priors), Statistics(size, p)
        for name, camera in self._cameras.items():
            if camera.bias:
                total.values += camera.expect(model, self._origins[name], now).values
        before, self._model = self._model, maximise(total, p)
        self._iterations += 1
        figures = self._model.embeddings, total.log_likelihood, change(before, self._model), 0.0
        return LearningStep(now, self._iterations, *figures) if self._model.embeddings else None

    def _read(self) -> Models | None:
        people = to_models(self._store.changes())
        if self._read_iterations == self._iterations:
            return Models(people=people) if people else None
        self._read_iterations = self._iterations
        biases = {name: camera.bias for name, camera in self._cameras.items() if camera.bias}
        return Models(self._model, biases, people)

    def _knowledge(self) -> list[CameraKnowledge]:
        model, totals = self._model, self._store.totals()
        return [CameraKnowledge(em, model, totals) for em in self._cameras.values() if model]

    def _forget(self, now: float) -> None:
        self._store.forget(now)


class GossipLearning(RoundLearning):
    """The peers of a live site, less their idle cycles and their byte budget."""

    def __init__(
        self,
        membership: Membership,
        settings: GossipSettings,
        forget_seconds: float,
        rng: np.random.Generator,
        parameters: GossipParameters = DEFAULTS,
    ) -> None:
        settings = settings.model_copy(update={"bytes_per_second": _UNLIMITED_BYTES})
        addresses = *membership.cameras, ASSOCIATION
        peers = (Peer(a, membership, settings, forget_seconds, rng, parameters) for a in addresses)
        self._transport = LocalTransport(peers, settings.cycle_seconds)
        self._peers = self._transport.peers
        self._learners = {
            c: CameraLearner(self._peers[c], forget_seconds, parameters) for c in membership.cameras
        }
        super().__init__(
            {c: own.em for c, own in self._learners.items()}, forget_seconds, parameters
        )
        self._reader = ModelReader(self._peers[ASSOCIATION])
        self._sharing = settings.protocol == "sharing"
        self._marks: dict[str, Mark] = {}  # of what has yet to reach every camera

    def _write(self, cameras: Sequence[str], whole: bool) -> None:
        reader, transport = self._reader.peer, self._transport
        for camera in cameras:
            self._learners[camera].write(whole)
            self._marks[camera] = self._peers[camera].protocol.mark()
            if self._sharing:  # association knows who has news, as it gave the verdicts
                transport.carry(*reader.contact(camera, transport.now))
        if whole:
            self._until(lambda: all(reader.protocol.has(self._marks[c]) for c in cameras))

    def _iterate(self, now: float) -> LearningStep | None:
        peers, marks, self._marks = self._peers.values(), self._marks.values(), {}
        for learner in self._learners.values():
            learner.now = now
        newscast = self._reader.peer.newscast
        before = newscast.iterations
        self._until(lambda: all(all(map(peer.protocol.has, marks)) for peer in peers))
        self._until(self._settled)
        if newscast.iterations == before:
            newscast.iterate()
            self._until(self._settled)
        return newscast.step(now)

    def _settled(self) -> bool:
        epoch = self._reader.peer.newscast.sums.epoch
        everyone = (peer.newscast.sums for peer in self._peers.values())
        return all(sums.settled and sums.epoch == epoch for sums in everyone)

    def _until(self, done: Callable[[], bool]) -> None:
        for _ in range(self._parameters.rounds.most_cycles):
            if done():
                break
            self._transport.cycle()

    def _read(self) -> Models | None:
        return self._reader.read()

    def _knowledge(self) -> list[CameraKnowledge]:
        return [
            CameraKnowledge(own.em, model, own.peer.protocol.totals())
            for own in self._learners.values()
            if (model := own.peer.newscast.model)
        ]

    def _forget(self, now: float) -> None:
        for peer in self._peers.values():
            peer.protocol.store.forget(now)
