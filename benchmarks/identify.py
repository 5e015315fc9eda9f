"""Accuracy of the online method on simulated tables of passages."""

import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from camweave.runtime.table import identify_table
from camweave.site.settings.identify import IdentifySettings
from camweave.site.site import Site
from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
from passage_tables import (
    Population,
    accuracy,
    as_passages,
    embeddings,
    site_of,
    ten_cameras,
    walk,
)

LINKS = ten_cameras()
BUSY = Population(80, (6, 10), 300, stay_seconds=4)
HEADER = "scene", "runs", "accuracy", "worst", "ids", "CPU s a run"
MEANS = np.array([7, 10.5, 13.5, 17, 20.5])


def one_number(visits, rng):
    """Wan and Liu's appearance: a mean for each person, and variance 2."""
    return rng.normal(MEANS[[visit.person for visit in visits]], 2**0.5)[:, None]


def simulated(visits, rng):
    return embeddings(visits, 512, rng)


def scene(population, embed, seed):
    rng = np.random.default_rng(seed)
    visits = walk(LINKS, population, rng)
    return visits, embed(visits, rng).astype(np.float32)


def measure(population, runs, embed=simulated, given=True, learning="gossip", **settings):
    scores, ids, began = [], [], time.process_time()
    for seed in range(runs):
        visits, features = scene(population, embed, seed)
        chosen = {"learning": learning, "identify": IdentifySettings(**settings)}
        site = Site(Path(), site_of(LINKS, given).model_copy(update=chosen))
        passages = as_passages(visits, features)
        verdicts, _ = identify_table(site, passages)
        found = [verdicts[passage.id].person for passage in passages]
        scores.append(100 * accuracy([visit.person for visit in visits], found))
        ids.append(len(set(found)))
    seconds = (time.process_time() - began) / runs
    return (
        runs,
        f"{np.mean(scores):.1f}",
        f"{min(scores):.1f}",
        f"{np.mean(ids):.0f}",
        f"{seconds:.1f}",
    )


def by_appearance_alone(runs, embed=simulated):
    scores = []
    for visits, features in (scene(BUSY, embed, seed) for seed in range(runs)):
        found = fcluster(linkage(features, "average"), BUSY.people, "maxclust")
        scores.append(100 * accuracy([visit.person for visit in visits], found))
    return runs, f"{np.mean(scores):.1f}", f"{min(scores):.1f}", BUSY.people, ""


def rows():
    yield "4 people, count given", *measure(Population(4, (20, 20), 60), 10, one_number, people=4)
    yield "80 people", *measure(BUSY, 2)
    yield "80 people, central learning", *measure(BUSY, 2, learning="central")
    yield "80 people, 60 s for revision", *measure(BUSY, 2, revision_seconds=60)
    yield (
        "the same with central learning",
        *measure(BUSY, 2, learning="central", revision_seconds=60),
    )
    yield "80 people, one walk in ten lingers", *measure(replace(BUSY, lingering=0.1), 1)
    yield "80 people, no links given", *measure(BUSY, 1, given=False)
    yield "80 people, clustered by appearance, count given", *by_appearance_alone(2)


if __name__ == "__main__":
    write_table("identify.simulated", HEADER, rows())
