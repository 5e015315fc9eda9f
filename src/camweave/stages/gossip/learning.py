"""Learning in one process: by gossip, or centrally as the reference that gossip must equal."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from camweave.core.records import Models, Passage, Verdict
from camweave.site.settings.gossip import GossipSettings
from camweave.site.settings.identify import IdentifySettings
from camweave.stages.gossip.expiry import Expiry
from camweave.stages.gossip.ledger import Ledger
from camweave.stages.gossip.looks import MOST_PASSAGES, Looks
from camweave.stages.gossip.messages import ASSOCIATION
from camweave.stages.gossip.moments import Table, to_models
from camweave.stages.gossip.network import Network
from camweave.stages.gossip.peer import Peer
from camweave.stages.gossip.screen import Membership

_MOST_CYCLES = 500  # in one round; whatever has not arrived by then comes with the next
_LONGEST_ROUND_SECONDS = 500.0
_UNLIMITED_BYTES = 1e15


def memory_seconds(identify: IdentifySettings) -> float:
    """How long sums and looks are kept: a little longer than association can have use for them."""
    return identify.forget_seconds + identify.revision_seconds + 120.0


class Learning(ABC):
    """Hands each camera its own looks and their verdicts, and gathers the sums in rounds."""

    def __init__(self, cameras: Sequence[str], forget_seconds: float) -> None:
        self._looks = {camera: Looks(camera, forget_seconds) for camera in cameras}
        self._seen_by: dict[int, set[str]] = {}
        self._passages: Expiry[int] = Expiry(forget_seconds, MOST_PASSAGES)
        self._dimension = 0
        self._changed: set[str] = set()
        self._due = -math.inf
        # A round's work grows faster than the cameras do, so a large site has them more rarely.
        self._round_seconds = min(max(len(cameras), len(cameras) ** 2 / 20), _LONGEST_ROUND_SECONDS)

    def observe(self, passages: Sequence[Passage]) -> None:
        for passage in passages:
            self._passages.renew(passage.id)
            cameras = self._seen_by.setdefault(passage.id, set())
            for look in passage.embeddings:
                self._dimension = self._dimension or len(look.feature)
                if look.camera in self._looks and len(look.feature) == self._dimension:
                    cameras.add(look.camera)
            for camera in cameras:
                self._learn(camera, self._looks[camera].observe(passage))

    def assign(self, verdicts: Sequence[Verdict]) -> None:
        for verdict in verdicts:
            for camera in self._seen_by.get(verdict.passage, ()) if verdict.final else ():
                self._learn(camera, self._looks[camera].assign(verdict))

    def advance(self, now: float) -> Models | None:
        """The models that have changed, if a round is due."""
        if now < self._due:
            return None
        self._due = now + self._round_seconds
        models = to_models(self._gather(self._changed)) if self._changed else None
        self._changed = set()
        self._forget(now)
        for looks in self._looks.values():
            looks.forget(now)
        for passage in self._passages.expired(now):
            del self._seen_by[passage]
        return models

    def _learn(self, camera: str, table: Table) -> None:
        if table:
            self._changed.add(camera)
            self._add(camera, table)

    @abstractmethod
    def _add(self, camera: str, table: Table) -> None: ...

    @abstractmethod
    def _gather(self, changed: set[str]) -> Table:
        """The totals that differ now that these cameras have added to their sums."""

    @abstractmethod
    def _forget(self, now: float) -> None: ...


class CentralLearning(Learning):
    """Every camera writes to one ledger."""

    def __init__(self, cameras: Sequence[str], forget_seconds: float) -> None:
        super().__init__(cameras, forget_seconds)
        self._ledger = Ledger(forget_seconds)
        self._origins = {camera: origin for origin, camera in enumerate(cameras, 1)}

    def _add(self, camera: str, table: Table) -> None:
        for component, moments in table.items():
            self._ledger.add(self._origins[camera], component, moments)

    def _gather(self, changed: set[str]) -> Table:
        return self._ledger.changes()

    def _forget(self, now: float) -> None:
        self._ledger.forget(now)


class GossipLearning(Learning):
    """The peers of a live site, less their idle cycles and their byte budget."""

    def __init__(
        self,
        membership: Membership,
        settings: GossipSettings,
        forget_seconds: float,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(membership.cameras, forget_seconds)
        settings = settings.model_copy(update={"bytes_per_second": _UNLIMITED_BYTES})
        addresses = *membership.cameras, ASSOCIATION
        peers = (Peer(address, membership, settings, forget_seconds, rng) for address in addresses)
        self.network = Network(peers, settings.cycle_seconds)

    def _add(self, camera: str, table: Table) -> None:
        peer = self.network.peers[camera]
        peer.expect(self._dimension)
        for component, moments in table.items():
            peer.protocol.add(component, moments)

    def _gather(self, changed: set[str]) -> Table:
        reader = self.network.peers[ASSOCIATION].protocol
        marks = [self.network.peers[camera].protocol.mark() for camera in changed]
        for _ in range(_MOST_CYCLES):
            self.network.cycle()
            if all(map(reader.has, marks)):
                break
        return reader.changes()

    def _forget(self, now: float) -> None:
        for peer in self.network.peers.values():
            peer.protocol.ledger.forget(now)


def make_learning(
    kind: str,
    site_name: str,
    embedder_name: str,
    cameras: Sequence[str],
    settings: GossipSettings,
    rng: np.random.Generator,
    identify: IdentifySettings | None = None,
) -> Learning:
    """`kind` is `gossip` or `central`. Association's settings say how long to remember."""
    forget_seconds = memory_seconds(identify or IdentifySettings())
    if kind == "central":
        return CentralLearning(cameras, forget_seconds)
    membership = Membership(site_name, embedder_name, cameras)
    return GossipLearning(membership, settings, forget_seconds, rng)
