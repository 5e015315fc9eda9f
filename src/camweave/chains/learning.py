"""Appearance learning within one process."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from camweave.chains.randomness import generator
from camweave.gossip import lockstep, mixture
from camweave.gossip.learning import Learning, make_learning
from camweave.identify.offline.solve import Learner
from camweave.io.choices import embedder_name
from camweave.records import Floats
from camweave.site.site import Site


def learning_for(site: Site) -> Learning:
    settings = site.settings
    return make_learning(
        settings.learning,
        settings.name,
        embedder_name(settings.embedder),
        list(settings.cameras),
        settings.gossip,
        generator(site, "gossip"),
        settings.identify,
    )


def learner_for(kind: str, rng: np.random.Generator) -> Learner:
    """What the offline methods learn with. `kind` is `gossip` or `central`."""
    network = np.random.default_rng(rng.integers(2**63))
    average = partial(lockstep.average, rng=network) if kind == "gossip" else mixture.exact_average

    def k_means(points: Sequence[Floats], people: int) -> list[Floats]:
        return mixture.k_means(points, mixture.seed_means(points, people, average, rng), average)

    return Learner(average, k_means, partial(mixture.cluster, rng=rng, gossip=kind == "gossip"))
