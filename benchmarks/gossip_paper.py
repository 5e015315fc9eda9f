"""The experiments of Mensink's chapter 3, with the published figures beside ours."""

import sys
from functools import partial

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist
from scipy.stats import entropy, special_ortho_group

from camweave.stages.gossip.lockstep import newscast
from camweave.stages.gossip.lockstep.mixture import (
    expectation_maximisation,
    k_means,
    seed_means,
)
from camweave.stages.gossip.moments import Component
from camweave.stages.gossip.parameters import MixtureParameters
from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
from gossiping import GossipSite

RUNS, POINTS, DIMENSION, ECCENTRICITY = 10, 100, 5, 5
USUAL = MixtureParameters()

# Conditional entropy and iterations: standard EM's, then Newscast EM's.
TABLE_3_1 = {"random": (1.02, 33, 0.95, 34), "K-means": (0.42, 11, 0.48, 13)}
TABLE_3_2 = {
    "separation": {
        0.1: (2.01, 40, 2.01, 41),
        0.2: (1.78, 43, 1.77, 39),
        0.3: (1.61, 38, 1.61, 34),
        0.4: (1.29, 31, 1.31, 30),
        0.5: (0.94, 30, 0.92, 30),
        0.75: (0.70, 29, 0.70, 32),
        1: (0.31, 13, 0.31, 13),
        2: (0.17, 4, 0.13, 3),
    },
    "kernels": {
        5: (0.45, 14, 0.43, 14),
        10: (0.37, 10, 0.38, 11),
        15: (0.46, 13, 0.44, 14),
        20: (0.51, 18, 0.50, 17),
    },
    "nodes": {
        10: (0.41, 17, 0.39, 14),
        25: (0.37, 16, 0.37, 16),
        50: (0.31, 13, 0.31, 13),
        100: (0.37, 14, 0.38, 13),
    },
}
# The paper gives these only as plots, so here is what its text says of them.
POOR_NETWORKS = {
    "degree": {**dict.fromkeys((0.5, 0.2), "entropy hardly changes"), 0.1: "more iterations"},
    "cycles": dict.fromkeys((12, 8, 4, 2), "entropy comparable; needs the cycles to stop"),
    "loss": dict.fromkeys((0.05, 0.25), "entropy comparable; does not stop"),
}


def draw(rng, separation, kernels, nodes):
    """Points by node, and their labels, from a mixture whose closest pair is just c-separated."""
    deviations = rng.uniform(1, ECCENTRICITY, (kernels, DIMENSION))
    axes = special_ortho_group.rvs(DIMENSION, kernels, random_state=rng)
    radii, means = np.linalg.norm(deviations, axis=1), rng.normal(size=(kernels, DIMENSION))
    means *= separation * (pdist(radii[:, None], lambda a, b: max(*a, *b)) / pdist(means)).max()
    labels = rng.integers(kernels, size=POINTS)
    noise = deviations[labels] * rng.normal(size=(POINTS, DIMENSION))
    points = means[labels] + np.einsum("nij,nj->ni", axes[labels], noise)
    return np.split(points, np.cumsum(rng.multinomial(POINTS, np.ones(nodes) / nodes))[:-1]), labels


def in_lockstep(rng, nodes, degree=None, **options):
    while degree is not None:
        links = np.triu(rng.random((nodes, nodes)) < degree, 1)
        if connected_components(links, directed=False)[0] == 1:
            options["neighbours"], degree = list(map(np.flatnonzero, links | links.T)), None
    return partial(newscast.average, rng=rng, **options)


def asynchronous(rng, nodes, loss):
    """Each mean by the peers of a live site, which go on until all hold every node's sums."""

    def average(sums):
        site, key = GossipSite(nodes, rng.integers(2**32), faults=(loss,)), Component(1)
        for peer, own in zip(site.peers.values(), sums, strict=True):
            peer.expect(len(own))
            peer.protocol.add({key: np.concatenate([[1], own, 0 * own])})
        while any(peer.protocol.count() < nodes for peer in site.peers.values()):
            site.run(2)
        totals = np.array([peer.protocol.totals()[key] for peer in site.peers.values()])
        return totals[:, 1 : 1 + sums.shape[1]] / nodes

    return average


def measure(network=None, start="K-means", separation=1, kernels=5, nodes=25):
    """Mean conditional entropy in bits, and EM iterations. Without a network, standard EM."""
    results = []
    for seed in range(RUNS):
        rng = np.random.default_rng(seed)
        points, labels = draw(rng, separation, kernels, nodes)
        if network is None:
            points = [np.concatenate(points)]
        stream = np.random.default_rng([seed, 1])
        average = network(stream, nodes) if network else newscast.exact_average
        if start == "random":
            responsibilities = [rng.dirichlet(np.ones(kernels), len(own)) for own in points]
        else:
            # Where the network is at fault, only EM is put to the test.
            reliable = average if network in (None, in_lockstep) else in_lockstep(stream, nodes)
            responsibilities = k_means(
                points, seed_means(points, kernels, reliable, rng, USUAL), reliable, USUAL
            )
        fit = expectation_maximisation(points, responsibilities, average, False, USUAL)
        joint = np.zeros((kernels, kernels))
        np.add.at(joint, (np.concatenate(fit.responsibilities).argmax(1), labels), 1)
        bits = entropy(joint.ravel(), base=2) - entropy(joint.sum(1), base=2)
        results.append((bits, fit.iterations))
    (bits, iterations), spread = np.mean(results, 0), np.std(results, 0)[0]
    return f"{bits:.2f} ± {spread:.2f} / {iterations:.0f}"


def beside(name, paper, **case):
    published = "{:.2f} / {}".format(*paper[:2]), "{:.2f} / {}".format(*paper[2:])
    return name, measure(**case), measure(in_lockstep, **case), *published


def variance_factor(nodes):
    rng = np.random.default_rng(0)
    values = rng.normal(size=(100, nodes, 20))
    left = [newscast.average(run, rng, 10).var(0).sum() / run.var(0).sum() for run in values]
    return f"{np.mean(left) ** 0.1:.3f}"


def main():
    rows = [(n, variance_factor(n), f"{newscast.VARIANCE_FACTOR:.3f}") for n in (10, 100, 1000)]
    write_table("gossip_paper.variance", ["nodes", "measured", "paper's bound"], rows)
    rows = [beside(f"{start} start", paper, start=start) for start, paper in TABLE_3_1.items()]
    for varied, table in TABLE_3_2.items():
        rows += [beside(f"{varied} {v}", paper, **{varied: v}) for v, paper in table.items()]
    header = ["case", "central", "Newscast", "paper: central", "paper: Newscast"]
    write_table("gossip_paper.tables", header, rows)
    rows = [
        (f"{name} {value}", measure(partial(in_lockstep, **{name: value})), remark)
        for name, remarks in POOR_NETWORKS.items()
        for value, remark in remarks.items()
    ]
    sharing = measure(partial(asynchronous, loss=0.3))
    rows.append(("loss 0.3, by `sharing`", sharing, "not in the paper"))
    write_table("gossip_paper.faults", ["network", "Newscast", "paper"], rows)


if __name__ == "__main__":
    main()
