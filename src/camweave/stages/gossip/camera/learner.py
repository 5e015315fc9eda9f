"""A live camera's whole part in learning."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from camweave.core.records import Passage, Verdict
from camweave.stages.gossip.camera.fallback import FallbackLabeller
from camweave.stages.gossip.camera.pending import PendingEmbeddings
from camweave.stages.gossip.moments import Component, MomentTable
from camweave.stages.gossip.network.peer import Peer
from camweave.stages.gossip.parameters import DEFAULTS, GossipParameters


class CameraLearner:
    """Puts the camera's embeddings into its peer, under association's verdicts or its own."""

    def __init__(
        self, peer: Peer, forget_seconds: float, parameters: GossipParameters = DEFAULTS
    ) -> None:
        self.peer, most = peer, parameters.memory.most_passages
        self.pending = PendingEmbeddings(peer.address, forget_seconds, most)
        self._fallback = FallbackLabeller(self.pending, parameters.fallback)

    def observe(self, passages: Sequence[Passage]) -> None:
        for passage in passages:
            self._learn(self.pending.observe(passage))

    def assign(self, verdicts: Sequence[Verdict]) -> None:
        for verdict in verdicts:
            self._learn(self.pending.assign(verdict))

    def advance(self, now: float) -> list[Verdict]:
        """Forget what is old. While association is down, give labels by appearance alone."""
        self.pending.forget(now)
        self.peer.protocol.store.forget(now)
        if self.peer.alone(now):
            return self._fallback.step(self.peer.protocol)
        self._fallback.withdraw(self.peer.protocol)
        return []

    def snapshot(self) -> dict[str, Any]:
        """Arrays of what no peer could give back after a restart. Their names are a file format."""
        waiting, sums = self.pending.waiting(), self.peer.protocol.irreplaceable()
        return {
            "passages": np.array(list(waiting), np.uint64),
            "features": np.array(list(waiting.values()), np.float32),
            "people": np.array([component.person for component in sums], np.uint64),
            "moments": np.array(list(sums.values()), np.float32),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Take up a snapshot, before any message."""
        for passage, feature in zip(snapshot["passages"], snapshot["features"], strict=True):
            self.pending.resume(int(passage), feature)
        sums = zip(snapshot["people"], snapshot["moments"], strict=True)
        table = {Component(int(person)): moments for person, moments in sums}
        for moments in table.values():
            self.pending.dimension = len(moments) // 2
        self._learn(table)

    def _learn(self, table: MomentTable) -> None:
        if self.pending.dimension:
            self.peer.expect(self.pending.dimension)
        self.peer.protocol.add(table)
