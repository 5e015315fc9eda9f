"""Appearance learning within one process."""

from collections.abc import Sequence

from camweave.core.randomness import generator
from camweave.core.records import Passage
from camweave.site.site import Site
from camweave.stages.gossip.batch import BatchEm
from camweave.stages.gossip.learning import (
    CentralLearning,
    GossipLearning,
    Learning,
    RoundLearning,
    memory_seconds,
)
from camweave.stages.gossip.network.validator import Membership
from camweave.stages.gossip.parameters import DEFAULTS, GossipParameters
from camweave.stages.identify.offline.solve import Learner


def learning_for(site: Site, parameters: GossipParameters = DEFAULTS) -> Learning:
    settings, cameras = site.settings, list(site.settings.cameras)
    seconds = memory_seconds(settings.identify, parameters)
    if settings.learning == "none":
        return Learning()
    if settings.learning == "central":
        return CentralLearning(cameras, seconds, parameters)
    membership = Membership(settings.name, settings.embedder_name, cameras)
    rng = generator(settings.seed, "gossip")
    return GossipLearning(membership, settings.gossip, seconds, rng, parameters)


def learner_for(site: Site, passages: Sequence[Passage]) -> Learner | None:
    """What an offline method learns these passages with: the site's learning, started afresh."""
    learning = learning_for(site)
    return BatchEm(learning, passages) if isinstance(learning, RoundLearning) else None
