"""What each part of association adds on real cases, and how it does at a cold start.

Both need `market`: CAMWEAVE_MARKET names its folder.
"""

import itertools
import math
import sys
from dataclasses import replace
from functools import partial
from unittest.mock import patch

import numpy as np

from camweave.core.records import Crossing, PassageState
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.tables.passages import read_passages as read_table
from camweave.runtime import table
from camweave.runtime.identity import identifier_for
from camweave.runtime.learning import learning_for
from camweave.stages.gossip.parameters import DEFAULTS as GOSSIP
from camweave.stages.identify.parameters import DEFAULTS as IDENTIFY
from camweave.tools.evaluate.comparisons import read_passages
from camweave.tools.evaluate.metrics import passage_measures
from common import TABLES, write_table

PAIRS = 200


def without(parameters, group, **values):
    return parameters._replace(**{group: getattr(parameters, group)._replace(**values)})


NO_OVERLAPS = {"handover_share": 1e-12, "alongside_share": 0.0, "least_overlap_share": 0.0}
VARIANTS = {
    "everything": (IDENTIFY, GOSSIP),
    "no overlaps or handovers": (without(IDENTIFY, "travel", **NO_OVERLAPS), GOSSIP),
    "no merges of final ids": (without(IDENTIFY, "merging", gate=math.inf), GOSSIP),
    "no mixture over the population": (IDENTIFY, without(GOSSIP, "em", components=0)),
    "no damped directions": (IDENTIFY, without(GOSSIP, "em", directions=0)),
    "no camera biases": (IDENTIFY, without(GOSSIP, "em", bias_step=0.0)),
}


def part_rows(site, passages, truth):
    for name, (identify, gossip) in VARIANTS.items():
        with patch.object(table, "learning_for", partial(learning_for, parameters=gossip)):
            verdicts, _ = table.identify_table(site, passages, parameters=identify)
        measures = passage_measures(truth, {n: str(v.person) for n, v in verdicts.items()})
        yield name, measures["accuracy"], measures["ids"]


def joined(site, first, second):
    """Whether two stays of 10 s, 4 s apart in an empty building, are taken for one person."""
    identifier, learning = identifier_for(site, itertools.count(1)), learning_for(site)
    for passage, enter in (first, 0.0), (second, 14.0):
        camera = passage.enter.camera
        seen = tuple(replace(embedding, samples=3.0) for embedding in passage.embeddings)
        for now in enter + np.array([0, 3, 7, 10]):
            state = PassageState.RUNNING if now < enter + 10 else PassageState.SETTLED
            ends = {"enter": Crossing(camera, enter), "leave": Crossing(camera, now)}
            report = [replace(passage, embeddings=seen, state=state, **ends)]
            verdicts = identifier.push(report, now)
            learning.observe(report)
            learning.assign(verdicts)
            if models := learning.advance(now):
                identifier.set_models(models)
    return len({verdict.person for verdict in identifier.flush() if verdict.final}) == 1


def cold_rows(site, passages, truth):
    rng = np.random.default_rng(0)
    for name, same in ("one person", True), ("two strangers", False):
        outcomes = []
        while len(outcomes) < PAIRS:
            first = passages[rng.integers(len(passages))]
            others = [p for p in passages if p.place != first.place]
            if others := [p for p in others if (truth[p.id] == truth[first.id]) == same]:
                outcomes.append(joined(site, first, others[rng.integers(len(others))]))
        yield name, f"{np.mean(outcomes):.0%}"


if __name__ == "__main__":
    if "market" not in TABLES:
        print("skipped: CAMWEAVE_MARKET is not set")
        sys.exit()
    case = TABLES["market"]
    site = load_site(case / "site.yaml", {"learning": "central"})
    names, passages = read_table(case / "passages.csv", site.place_of)
    people = read_passages(case / "truth/passages.csv")
    market = site, passages, {p.id: people[name] for name, p in zip(names, passages, strict=True)}
    write_table("identify_parts.cold", ("pair", "given one id"), cold_rows(*market))
    write_table("identify_parts.parts", ("variant", "accuracy", "ids"), part_rows(*market))
