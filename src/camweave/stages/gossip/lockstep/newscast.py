"""Multi-Observations Newscast averaging in lockstep (Mensink, section 3.2).

The paper keeps a weight and weighted means at each node. Their products are plain sums, and its
weighted update is their plain mean, so sums are what is kept here: a node without observations
holds zeros, and a mean is the ratio of two columns.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from camweave.core.records import Floats

Average = Callable[[Floats], Floats]
"""From each node's sums to each node's estimate of their mean: (nodes, m) in and out."""

VARIANCE_FACTOR = 1 / (2 * math.sqrt(math.e))
"""What one cycle leaves of the variance between nodes, on average."""


def cycles_needed(nodes: int, error: float = 1e-5, risk: float = 0.05) -> int:
    """After these, every node is within `error` standard deviations, but for a chance of `risk`."""
    return math.ceil(math.log(risk * error**2 / nodes) / math.log(VARIANCE_FACTOR))


def average(
    sums: Floats,
    rng: np.random.Generator,
    cycles: int | None = None,
    neighbours: Sequence[Sequence[int]] | None = None,
    loss: float = 0.0,
) -> Floats:
    """Every node's estimate of the mean of the rows of `sums`: (nodes, ...) in and out.

    In a cycle each node contacts one other, or one of its `neighbours`, and both take their mean.
    Each of the two messages is lost with the chance `loss`, and its sender does not learn of it.
    """
    held, nodes = np.array(sums, float), len(sums)
    if nodes == 1:
        return held
    for _ in range(cycles_needed(nodes) if cycles is None else cycles):
        arrives = (rng.random((nodes, 2)) >= loss).tolist()
        for node, draw in enumerate(rng.random(nodes).tolist()):
            if neighbours is None:
                other = (node + 1 + int(draw * (nodes - 1))) % nodes
            else:
                other = neighbours[node][int(draw * len(neighbours[node]))]
            if arrives[node][0]:
                held[other] = (held[node] + held[other]) / 2
                if arrives[node][1]:
                    held[node] = held[other]
    return held


def exact_average(sums: Floats) -> Floats:
    return np.broadcast_to(sums.mean(0), sums.shape)


def averager(gossip: bool, rng: np.random.Generator) -> Average:
    """By gossip, or exactly. The network draws apart from `rng`, so both get the same seeds."""
    network = np.random.default_rng(rng.integers(2**63))
    return partial(average, rng=network) if gossip else exact_average
