"""Appearance learning within one process."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from camweave.core.randomness import generator
from camweave.core.records import Floats
from camweave.site.site import Site
from camweave.stages.gossip import lockstep, mixture
from camweave.stages.gossip.learning import Learning, make_learning
from camweave.stages.identify.offline.solve import Learner


def learning_for(site: Site) -> Learning:
    settings = site.settings
    return make_learning(
        settings.learning,
        settings.name,
        settings.embedder_name,
        list(settings.cameras),
        settings.gossip,
        generator(site.settings.seed, "gossip"),
        settings.identify,
    )


def learner_for(kind: str, rng: np.random.Generator) -> Learner:
    """What the offline methods learn with. `kind` is `gossip` or `central`."""
    network = np.random.default_rng(rng.integers(2**63))
    average = partial(lockstep.average, rng=network) if kind == "gossip" else mixture.exact_average

    def k_means(points: Sequence[Floats], people: int) -> list[Floats]:
        return mixture.k_means(points, mixture.seed_means(points, people, average, rng), average)

    return Learner(average, k_means, partial(mixture.cluster, rng=rng, gossip=kind == "gossip"))
