"""Association's part in learning by gossip."""

from camweave.core.records import Models, SiteModel
from camweave.stages.gossip.moments import to_models
from camweave.stages.gossip.network.peer import Peer


class ModelReader:
    """Gives what has reached a peer with no embeddings of its own."""

    def __init__(self, peer: Peer) -> None:
        self.peer = peer
        self._model: SiteModel | None = None

    def read(self) -> Models | None:
        """What is new since the last call, if anything."""
        people, model = to_models(self.peer.protocol.changes()), self.peer.newscast.model
        if model is None or model is self._model:
            return Models(people=people) if people else None
        self._model = model
        return Models(model, dict(self.peer.biases), people)
