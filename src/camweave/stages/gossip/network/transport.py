"""The transport between peers in one process."""

from collections.abc import Iterable

from camweave.stages.gossip.messages import GossipMessage
from camweave.stages.gossip.network.peer import Peer


class LocalTransport:
    """Runs cycles on a clock of its own, which stands still between them."""

    def __init__(self, peers: Iterable[Peer], cycle_seconds: float) -> None:
        self.peers = {peer.address: peer for peer in peers}
        self.now = 0.0
        self._cycle_seconds = cycle_seconds

    def cycle(self) -> None:
        """Give each peer its turn."""
        for peer in self.peers.values():
            self.now += self._cycle_seconds / len(self.peers)
            for message in peer.tick(self.now):
                self.carry(message)

    def carry(self, message: GossipMessage) -> None:
        for answer in self.peers[message.recipient].receive(message, self.now):
            self.carry(answer)
