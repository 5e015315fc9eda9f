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
from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
from passage_tables import Population, as_passages, embeddings, grid, site_of, walk

PASSAGES, PARTS = 100_000, 5
MEASURES = (
    "passages a CPU second, identifier alone",
    "with central learning",
    "peak MB, the whole input included",
)


def busy_site(rng):
    """1,000 people present at 100 cameras, each for about 13 minutes."""
    links = grid(100, rng)
    visits = walk(links, Population(12_000, (8, 15), 9400, stay_seconds=4), rng)
    return site_of(links), visits[:PASSAGES]


def measure(settings, visits, size, rng):
    """For each part of the run: passages a CPU second, alone and with learning, and peak MB.

    Also gives the accuracy over the whole run.
    """
    # Gossip in one process would do the work of all 100 cameras on this one core.
    site = Site(Path(), settings.model_copy(update={"learning": "central"}))
    features = embeddings(visits, size, rng)
    identifier = Identifier(
        site.places, site.views, settings.links, settings.identify, itertools.count(1), rng
    )
    learning, passages, final = learning_for(site), as_passages(visits, features), {}
    part, parts = len(passages) // PARTS, []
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
            final.update((v.passage, v.person) for v in verdicts if v.final)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
        parts.append((round(part / own), round(part / (time.process_time() - began)), peak))
    pairs = Counter((visits[passage - 1].person, id) for passage, id in final.items())
    return parts, greedy_accuracy(pairs)


def greedy_accuracy(pairs):
    """A lower bound, where the best matching of ids to people would not fit in memory."""
    people, ids, right = set(), set(), 0
    for (person, id), count in pairs.most_common():
        if person not in people and id not in ids:
            people.add(person)
            ids.add(id)
            right += count
    return 100 * right / pairs.total()


def main():
    size, rng = int(sys.argv[1]) if sys.argv[1:] else 128, np.random.default_rng(0)
    parts, accuracy = measure(*busy_site(rng), size, rng)
    rows = [*zip(MEASURES, *parts, strict=True)]
    rows.append(("accuracy over the run, at least", *[""] * (PARTS - 1), int(accuracy)))
    write_table("identify_speed.parts", ["part", *range(1, PARTS + 1)], rows, publish=size == 128)


if __name__ == "__main__":
    main()
