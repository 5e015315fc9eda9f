"""A live camera's whole part in learning."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from camweave.core.records import Passage, Verdict
from camweave.stages.gossip.guessing import Guesser
from camweave.stages.gossip.looks import Looks
from camweave.stages.gossip.moments import Component, Table
from camweave.stages.gossip.peer import Peer


class Learner:
    """Puts the camera's looks into its peer: under association's verdicts, or else its own."""

    def __init__(self, peer: Peer, forget_seconds: float) -> None:
        self.peer = peer
        self.looks = Looks(peer.address, forget_seconds)
        self._guesser = Guesser(self.looks)

    def observe(self, passages: Sequence[Passage]) -> None:
        for passage in passages:
            self._learn(self.looks.observe(passage))

    def assign(self, verdicts: Sequence[Verdict]) -> None:
        for verdict in verdicts:
            self._learn(self.looks.assign(verdict))

    def advance(self, now: float) -> list[Verdict]:
        """Forget what is old. While association is down, give labels by appearance alone."""
        self.looks.forget(now)
        self.peer.protocol.ledger.forget(now)
        if self.peer.alone(now):
            return self._guesser.step(self.peer.protocol)
        self._guesser.stand_down(self.peer.protocol)
        return []

    def snapshot(self) -> dict[str, Any]:
        """Arrays of what no peer could give back after a restart."""
        waiting, sums = self.looks.waiting(), self.peer.protocol.irreplaceable()
        return {
            "passages": np.array(list(waiting), np.uint64),
            "features": np.array(list(waiting.values()), np.float32),
            "people": np.array([component.person for component in sums], np.uint64),
            "moments": np.array(list(sums.values()), np.float32),
        }

    def restore(self, snapshot: Mapping[str, Any]) -> None:
        """Take up a snapshot, before any message."""
        for passage, feature in zip(snapshot["passages"], snapshot["features"], strict=True):
            self.looks.resume(int(passage), feature)
        sums = zip(snapshot["people"], snapshot["moments"], strict=True)
        table = {Component(int(person)): moments for person, moments in sums}
        for moments in table.values():
            self.looks.dimension = len(moments) // 2
        self._learn(table)

    def _learn(self, table: Table) -> None:
        if self.looks.dimension:
            self.peer.expect(self.looks.dimension)
        for component, moments in table.items():
            self.peer.protocol.add(component, moments)
