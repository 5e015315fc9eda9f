"""How the association node comes by the models."""

import time
from collections.abc import Callable

from camweave.core.records import Models, PlaceUpdate
from camweave.ros.nodes.base import SiteNode, Status
from camweave.ros.nodes.gossip_link import GossipLink
from camweave.stages.gossip.history import LearningHistory
from camweave.stages.gossip.messages import ASSOCIATION
from camweave.stages.gossip.reader import ModelReader


class ModelFeed:
    """A peer with no embeddings of its own, so it depends on no one camera."""

    def __init__(self, node: SiteNode, on_models: Callable[[Models], None]) -> None:
        self._link = GossipLink(node, ASSOCIATION)
        self._reader = ModelReader(self._link.peer)
        self._on_models = on_models
        self._dimension, self._stamp = 0, 0.0
        self.history = LearningHistory()
        node.every(node.site.settings.gossip.cycle_seconds, self._read)

    def observe(self, update: PlaceUpdate) -> None:
        """Learn from association's own input what time it is, and how long the features are."""
        self._stamp = update.filtered[-1].time if update.filtered else self._stamp
        for embedding in (e for passage in update.passages for e in passage.embeddings):
            if len(embedding.feature) and not self._dimension:
                self._dimension = len(embedding.feature)
                self._link.peer.expect(self._dimension)

    def status(self) -> Status:
        return self._link.status()

    def _read(self) -> None:
        if (models := self._reader.read()) is not None:
            self._on_models(models)
            if models.site and (step := self._link.peer.newscast.step(self._stamp)):
                self.history.add(step)
        self._link.peer.protocol.store.forget(time.monotonic())
