"""How the asynchronous protocols scale, what faults cost them, and what they cost offline."""

import sys
import time

import numpy as np

from camweave.runtime.learning import learning_for
from camweave.stages.gossip.messages import ASSOCIATION
from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
from gossiping import GossipSite, World, final, passage_of
from making import site_of

PEOPLE, DIMENSION = 5, 32
LOADS = {"20 embeddings in all": lambda nodes: 20, "5 embeddings a node": lambda nodes: 5 * nodes}


def converge(nodes, protocol, embeddings, seed=0, faults=()):
    """Cycles until every node is within 1e-3, bytes per node and cycle, and the error then."""
    site = GossipSite(nodes, seed, DIMENSION, faults, protocol=protocol)
    site.crowd(embeddings, PEOPLE)
    cycles = site.converge()
    sent = sum(peer.bytes_sent for peer in site.peers.values())
    return cycles, sent / nodes / cycles, site.error()


def scaling():
    for protocol in ("sharing", "averaging"):
        for load, embeddings in LOADS.items():
            cells = []
            for nodes, runs in ((10, 10), (100, 3), (1000, 1)):
                results = [
                    converge(nodes, protocol, embeddings(nodes), seed) for seed in range(runs)
                ]
                cycles, size, _ = np.mean(results, 0)
                cells.append(f"{cycles:.0f} / {size / 1000:.1f}")
            yield protocol, load, *cells


def faults():
    for protocol in ("sharing", "averaging"):
        for chances in ((0, 0, 0), (0.3, 0, 0), (0.3, 0.2, 0.2)):
            runs = np.array([converge(25, protocol, 100, seed, chances) for seed in range(10)])
            cycles = f"{runs[:, 0].mean():.0f} ({runs[:, 0].max():.0f})"
            yield protocol, *(f"{c:.0%}" for c in chances), cycles, f"{runs[:, 2].max():.0e}"


def first_model(nodes, seed, dimension=DIMENSION, frame_loss=0.0):
    """Cycles until every node's model is of all embeddings, and bytes per node and cycle."""
    site = GossipSite(nodes, seed)
    site.start(ASSOCIATION)
    site.network.frame_loss = frame_loss
    site.live(20)
    before = sum(peer.bytes_sent for peer in site.peers.values())
    site.populate(World(site.cameras, dimension, PEOPLE, seed), 20)
    cycles = site.learn(tolerance=0.1)
    sent = sum(peer.bytes_sent for peer in site.peers.values()) - before
    return cycles, sent / len(site.peers) / cycles


def site_model():
    cases = [(10, DIMENSION, 0, 10), (100, DIMENSION, 0, 3), (1000, DIMENSION, 0, 1)]
    for nodes, dimension, loss, runs in cases + [(10, 512, loss, 10) for loss in (0, 0.1, 0.3)]:
        cycles, size = np.array([first_model(nodes, n, dimension, loss) for n in range(runs)]).T
        taken = f"{cycles.mean():.0f} ({cycles.max():.0f})"
        yield f"{nodes:,}", dimension, f"{loss:.0%}", taken, f"{size.mean() / 1000:.0f}"


def passages_a_second(kind, rate, rows=5000):
    """At 100 cameras, 1,000 people and 512 dimensions, with `rate` passages in a second of data."""
    rng, cameras = np.random.default_rng(0), [f"c{number}" for number in range(100)]
    learning = learning_for(site_of({camera: {} for camera in cameras}, learning=kind))
    features = rng.normal(size=(rows, 512)).astype(np.float32)
    draws = zip(rng.choice(cameras, rows).tolist(), rng.integers(1000, size=rows), strict=True)
    started = time.process_time()
    for row, (camera, person) in enumerate(draws):
        learning.observe([passage_of(row + 1, camera, features[row])])
        learning.assign([final(row + 1, int(person) + 1)])
        learning.advance(row / rate)
    learning.advance(rows / rate + 1000)  # the last round
    return f"{rows / (time.process_time() - started):,.0f}"


def main():
    header = ["nodes", "dimensions", "frames lost", "cycles (most)", "kB a node and cycle"]
    write_table("gossip.site_model", header, site_model())
    header = ["protocol", "load", "10 nodes", "100 nodes", "1,000 nodes"]
    write_table("gossip.scaling", header, scaling())
    header = ["protocol", "lost", "repeated", "late", "cycles (most)", "worst error"]
    write_table("gossip.faults", header, faults())
    rows = [(r, *(passages_a_second(kind, r) for kind in ("gossip", "central"))) for r in (1, 30)]
    write_table("gossip.offline", ["passages a second of data", "gossip", "central"], rows)


if __name__ == "__main__":
    main()
