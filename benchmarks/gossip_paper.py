"""The experiments of Mensink's chapter 3, with the published figures beside ours."""

import sys
from unittest.mock import patch

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist
from scipy.stats import entropy, special_ortho_group

from camweave.stages.gossip import learning
from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
from gossiping import FaultyNetwork, variance_left_by_a_cycle
from passage_tables import Visit, solved

RUNS, POINTS, DIMENSION, ECCENTRICITY = 10, 100, 5, 5

# Conditional entropy and iterations: standard EM's, then Newscast EM's.
TABLE_3_2 = {
    "separation": {
        0.1: (2.01, 40, 2.01, 41),
        0.3: (1.61, 38, 1.61, 34),
        0.5: (0.94, 30, 0.92, 30),
        0.75: (0.70, 29, 0.70, 32),
        1: (0.31, 13, 0.31, 13),
        2: (0.17, 4, 0.13, 3),
    },
    "kernels": {
        10: (0.37, 10, 0.38, 11),
        15: (0.46, 13, 0.44, 14),
        20: (0.51, 18, 0.50, 17),
    },
    "nodes": {
        10: (0.41, 17, 0.39, 14),
        50: (0.31, 13, 0.31, 13),
        100: (0.37, 14, 0.38, 13),
    },
}
# The paper gives these only as plots, so here is what its text says of them.
POOR_NETWORKS = {
    "degree": {0.5: "entropy hardly changes", 0.1: "more iterations"},
    "loss": dict.fromkeys((0.05, 0.25), "entropy comparable; does not stop"),
}


def draw(rng, separation, kernels):
    """Points and their labels, from a mixture whose closest pair is just c-separated."""
    deviations = rng.uniform(1, ECCENTRICITY, (kernels, DIMENSION))
    axes = special_ortho_group.rvs(DIMENSION, kernels, random_state=rng)
    radii, means = np.linalg.norm(deviations, axis=1), rng.normal(size=(kernels, DIMENSION))
    means *= separation * (pdist(radii[:, None], lambda a, b: max(*a, *b)) / pdist(means)).max()
    labels = rng.integers(kernels, size=POINTS)
    noise = deviations[labels] * rng.normal(size=(POINTS, DIMENSION))
    return means[labels] + np.einsum("nij,nj->ni", axes[labels], noise), labels


def connected_graph(rng, nodes, degree):
    while True:
        links = np.triu(rng.random((len(nodes), len(nodes))) < degree, 1)
        if connected_components(links, directed=False)[0] == 1:
            return {node: nodes[row].tolist() for node, row in zip(nodes, links, strict=True)}


def trial(seed, kind, separation=1, kernels=5, nodes=25, degree=None, loss=0.0):
    """Conditional entropy in bits, and EM iterations."""
    rng, network = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    points, labels = draw(rng, separation, kernels)
    cameras = rng.integers(nodes, size=POINTS).astype(str)
    visits = [Visit(labels[n], str(camera), n, n) for n, camera in enumerate(cameras)]
    neighbours = connected_graph(network, np.unique(cameras), degree) if degree else {}

    def transport(peers, cycle_seconds):
        faulty = FaultyNetwork(cycle_seconds, network, loss)
        faulty.peers.update((peer.address, peer) for peer in peers)
        return faulty

    with patch.object(learning, "LocalTransport", transport if loss else learning.LocalTransport):
        found, iterations = solved(visits, points, kernels, None, rng, kind, neighbours=neighbours)
    joint = np.zeros((kernels, kernels))
    np.add.at(joint, (found, labels), 1)
    return entropy(joint.ravel(), base=2) - entropy(joint.sum(1), base=2), iterations


def measure(kind, **case):
    results = [trial(seed, kind, **case) for seed in range(RUNS)]
    (bits, iterations), spread = np.mean(results, 0), np.std(results, 0)[0]
    return f"{bits:.2f} ± {spread:.2f} / {iterations:.0f}"


def beside(name, paper, **case):
    published = "{:.2f} / {}".format(*paper[:2]), "{:.2f} / {}".format(*paper[2:])
    return name, measure("central", **case), measure("gossip", **case), *published


def main():
    rng, bound = np.random.default_rng(0), f"{1 / (2 * np.sqrt(np.e)):.3f}"
    rows = [
        (n, f"{np.mean([variance_left_by_a_cycle(n, rng) for _ in range(RUNS)]):.3f}", bound)
        for n in (10, 100, 1000)
    ]
    write_table("gossip_paper.variance", ["nodes", "measured", "paper's bound"], rows)
    rows = [
        beside(f"{varied} {value}", paper, **{varied: value})
        for varied, table in TABLE_3_2.items()
        for value, paper in table.items()
    ]
    header = ["case", "central", "Newscast", "paper: central", "paper: Newscast"]
    write_table("gossip_paper.tables", header, rows)
    rows = [
        (f"{name} {value}", measure("gossip", **{name: value}), remark)
        for name, remarks in POOR_NETWORKS.items()
        for value, remark in remarks.items()
    ]
    write_table("gossip_paper.faults", ["network", "Newscast", "paper"], rows)


if __name__ == "__main__":
    main()
