"""A camera's whole part in learning by gossip."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from camweave.core.records import Floats, SiteModel, Verdict
from camweave.estimation.embedding_space import prior_model
from camweave.stages.gossip.camera.fallback import FallbackLabeller
from camweave.stages.gossip.em.camera import CameraEm
from camweave.stages.gossip.moments import Component
from camweave.stages.gossip.network.peer import Peer
from camweave.stages.gossip.parameters import DEFAULTS, GossipParameters


class CameraLearner:
    """Joins the camera's side of the EM to its peer, under association's verdicts or its own."""

    def __init__(
        self, peer: Peer, forget_seconds: float, parameters: GossipParameters = DEFAULTS
    ) -> None:
        self.peer, self.em = peer, CameraEm(peer.address, forget_seconds, parameters)
        self.now = 0.0
        """The time by which embeddings age."""
        self._parameters = parameters
        self._fallback = FallbackLabeller(self.em, parameters)
        self._learned_changes = self._owed = self._idle = 0
        peer.newscast.e_step = self._expect

    def write(self, provisional: bool = True) -> None:
        """Put the camera's shares of the people's moments into its peer."""
        if self.em.embeddings.dimension:
            self.peer.expect(self.em.embeddings.dimension)
            self.em.write(self.peer.protocol, provisional)

    def advance(self, now: float) -> list[Verdict]:
        """One cycle of a live node. While association is down, gives labels by appearance alone."""
        self.now, peer = now, self.peer
        self.em.embeddings.forget(now)
        peer.protocol.store.forget(now)
        self.write()
        self._pace()
        if peer.alone(now) and self.em.bias:
            return self._fallback.step(self._model(), peer.protocol)
        self.em.embeddings.withdraw_guesses()
        return []

    def snapshot(self) -> dict[str, Any]:
        """Arrays of what no peer could give back after a restart. Their names are a file format."""
        self.write()
        waiting, sums = self.em.embeddings.waiting(), self.peer.protocol.irreplaceable()
        return {
            "passages": np.array(list(waiting), np.uint64),
            "features": np.array(list(waiting.values()), np.float32),
            "people": np.array([component.person for component in sums], np.uint64),
            "moments": np.array(list(sums.values()), np.float32),
            **self.em.snapshot(),
        }

    def restore(self, snapshot: Mapping[str, Any], now: float) -> None:
        """Take up a snapshot, before any message."""
        self.now, embeddings = now, self.em.embeddings
        for passage, feature in zip(snapshot["passages"], snapshot["features"], strict=True):
            embeddings.resume(int(passage), feature)
        sums = zip(snapshot["people"], snapshot["moments"], strict=True)
        table = {Component(int(person)): moments for person, moments in sums}
        for moments in table.values():
            embeddings.dimension = len(moments) // 2
        self.em.restore(snapshot, now)
        self.write()
        self.peer.protocol.add(table)

    def _model(self) -> SiteModel:
        prior = prior_model(self.peer.dimension, self._parameters.em.priors)
        return self.peer.newscast.model or prior

    def _expect(self) -> "Floats | None":
        if self.em.bias is None or len(self.em.bias.offset) != self.peer.dimension:
            return None
        self.em.write(self.peer.protocol)
        self._owed, self._idle = max(self._owed - 1, 0), 0
        statistics = self.em.expect(self._model(), self.peer.protocol, self.now)
        self.peer.tell(self.em.bias)
        return statistics.values

    def _pace(self) -> None:
        """Ask for iterations after enough news here, and for one now and then in any case."""
        p, changes = self._parameters, self.em.embeddings.changes
        if changes - self._learned_changes > p.rounds.growth * self.em.count:
            self._learned_changes, self._owed = changes, p.rounds.iterations
        self._idle += 1
        if self._owed or (self.em.count and self._idle > p.newscast.idle_cycles):
            self.peer.newscast.iterate()
