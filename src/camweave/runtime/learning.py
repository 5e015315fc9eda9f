"""Appearance learning within one process."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from camweave.core.randomness import generator
from camweave.core.records import Floats
from camweave.site.site import Site
from camweave.stages.gossip.learning import (
    CentralLearning,
    GossipLearning,
    Learning,
    memory_seconds,
)
from camweave.stages.gossip.lockstep import mixture
from camweave.stages.gossip.lockstep.newscast import averager
from camweave.stages.gossip.network.validator import Membership
from camweave.stages.gossip.parameters import DEFAULTS, GossipParameters
from camweave.stages.identify.offline.solve import OfflineLearner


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


def learner_for(
    kind: str, rng: np.random.Generator, parameters: GossipParameters = DEFAULTS
) -> OfflineLearner:
    """What the offline methods learn with. `kind` is a value of `learning`."""
    if kind == "none":
        unlearned = partial(mixture.unlearned, rng=rng, p=parameters)
        return OfflineLearner(None, unlearned, unlearned)
    average, p = averager(kind == "gossip", rng), parameters.mixture

    def k_means(points: Sequence[Floats], people: int) -> list[Floats]:
        seeds = mixture.seed_means(points, people, average, rng, p)
        return mixture.k_means(points, seeds, average, p)

    def cluster(points: Sequence[Floats], people: int) -> list[Floats]:
        return mixture.cluster(points, people, averager(kind == "gossip", rng), rng, p)

    return OfflineLearner(average, k_means, cluster)
