"""Time and memory of identity on 100,000 passages. The argument is the length of a feature."""

import itertools
import resource
import sys
import time
from collections import Counter
from pathlib import Path

import numpy as np

from camweave.runtime.learning import learning_for
from camweave.site.site import Site
from camweave.stages.identify.identifier import Identifier
from camweave.tools.simulate.passages import Crowd, as_passages, embeddings, grid, site_of, walk
from common import print_table

PASSAGES, PARTS = 100_000, 5


def busy_site(rng):
    """1,000 people present at 100 cameras, each for about 13 minutes."""
    links = grid(100, rng)
    visits = walk(links, Crowd(12_000, (8, 15), 9400, stay_seconds=4), rng)
    return site_of(links), visits[:PASSAGES]


def measure(settings, visits, size, rng):
    """For each part of the run: passages a CPU second, alone and with learning, and peak MB."""
    # Gossip in one process would do the work of all 100 cameras on this one core.
    site = Site(Path(), settings.model_copy(update={"learning": "central"}))
    features = embeddings(visits, size, rng)
    identifier = Identifier(
        site.places, site.views, settings.links, settings.identify, itertools.count(1), rng
    )
    learning, passages, pairs = learning_for(site), as_passages(visits, features), Counter()
    part, cells = len(passages) // PARTS, []
    for start in range(0, part * PARTS, part):
        began, own = time.process_time(), 0.0
        for passage in passages[start : start + part]:
            before = time.process_time()
            verdicts = identifier.push([passage], passage.enter.time)
            own += time.process_time() - before
            learning.observe([passage])
            learning.assign(verdicts)
            if (models := learning.advance(passage.enter.time)) is not None:
                identifier.set_models(models)
            pairs.update((visits[v.passage - 1].person, v.person) for v in verdicts if v.final)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        cells.append(f"{part / own:.0f} / {part / (time.process_time() - began):.0f} / {peak}")
    return [*cells, f"{greedy_accuracy(pairs):.1f}"]


def greedy_accuracy(pairs):
    """A lower bound, where the best matching of ids to people would not fit in memory."""
    people, ids, right = set(), set(), 0
    for (person, id), count in pairs.most_common():
        if person not in people and id not in ids:
            people.add(person)
            ids.add(id)
            right += count
    return 100 * right / pairs.total()


if __name__ == "__main__":
    size, rng = int(sys.argv[1]) if sys.argv[1:] else 128, np.random.default_rng(0)
    header = ["dimensions", *(f"part {n + 1}" for n in range(PARTS)), "accuracy"]
    row = [size, *measure(*busy_site(rng), size, rng)]
    print_table("Passages a second, alone / with learning / peak MB", header, [row])
