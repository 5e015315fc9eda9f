"""How the association node comes by the models."""

import time
from collections.abc import Callable, Sequence

from camweave.core.records import Models, Passage
from camweave.ros.nodes.base import SiteNode, Status
from camweave.ros.nodes.gossip_link import GossipLink
from camweave.stages.gossip.messages import ASSOCIATION
from camweave.stages.gossip.reader import ModelReader


class ModelFeed:
    """A peer with no embeddings of its own, so it depends on no one camera."""

    def __init__(self, node: SiteNode, on_models: Callable[[Models], None]) -> None:
        self._link = GossipLink(node, ASSOCIATION)
        self._reader = ModelReader(self._link.peer)
        self._on_models = on_models
        self._dimension = 0
        node.every(node.site.settings.gossip.cycle_seconds, self._read)

    def observe(self, passages: Sequence[Passage]) -> None:
        """Learn from association's own input how long the features are."""
        for embedding in (e for passage in passages for e in passage.embeddings):
            if len(embedding.feature) and not self._dimension:
                self._dimension = len(embedding.feature)
                self._link.peer.expect(self._dimension)

    def status(self) -> Status:
        return self._link.status()

    def _read(self) -> None:
        if (models := self._reader.read()) is not None:
            self._on_models(models)
        self._link.peer.protocol.store.forget(time.monotonic())
