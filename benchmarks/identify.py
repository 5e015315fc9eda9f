"""Accuracy of the online method on simulated tables of passages."""

import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.optimize import linear_sum_assignment

from camweave.runtime.table import identify_table
from camweave.site.settings.identify import IdentifySettings
from camweave.site.site import Site
from camweave.tools.simulate.passages import (
    Crowd,
    as_passages,
    embeddings,
    site_of,
    ten_cameras,
    walk,
)
from common import print_table

LINKS = ten_cameras()
BUSY = Crowd(80, (6, 10), 300, stay_seconds=4)
HEADER = "scene", "runs", "accuracy", "worst", "ids", "CPU s a run"
MEANS = np.array([7, 10.5, 13.5, 17, 20.5])


def accuracy(truth, found):
    """The share of passages that are right under the best one-to-one naming, in percent."""
    true, guessed = (np.unique(labels, return_inverse=True)[1] for labels in (truth, found))
    table = np.zeros((true.max() + 1, guessed.max() + 1))
    np.add.at(table, (true, guessed), 1)
    return 100 * table[linear_sum_assignment(-table)].sum() / len(truth)


def one_number(visits, rng):
    """Wan and Liu's appearance: a mean for each person, and variance 2."""
    return rng.normal(MEANS[[visit.person for visit in visits]], 2**0.5)[:, None]


def simulated(visits, rng):
    return embeddings(visits, 512, rng)


def scene(crowd, looks, seed):
    rng = np.random.default_rng(seed)
    visits = walk(LINKS, crowd, rng)
    return visits, looks(visits, rng).astype(np.float32)


def measure(crowd, runs, looks=simulated, given=True, learning="gossip", **settings):
    scores, ids, began = [], [], time.process_time()
    for seed in range(runs):
        visits, features = scene(crowd, looks, seed)
        chosen = {"learning": learning, "identify": IdentifySettings(**settings)}
        site = Site(Path(), site_of(LINKS, given).model_copy(update=chosen))
        passages = as_passages(visits, features)
        verdicts, _ = identify_table(site, passages)
        found = [verdicts[passage.id].person for passage in passages]
        scores.append(accuracy([visit.person for visit in visits], found))
        ids.append(len(set(found)))
    seconds = (time.process_time() - began) / runs
    return (
        runs,
        f"{np.mean(scores):.1f}",
        f"{min(scores):.1f}",
        f"{np.mean(ids):.0f}",
        f"{seconds:.1f}",
    )


def by_looks_alone(runs, looks=simulated):
    scores = []
    for visits, features in (scene(BUSY, looks, seed) for seed in range(runs)):
        found = fcluster(linkage(features, "average"), BUSY.people, "maxclust")
        scores.append(accuracy([visit.person for visit in visits], found))
    return runs, f"{np.mean(scores):.1f}", f"{min(scores):.1f}", BUSY.people, ""


def rows():
    yield "4 people, count given", *measure(Crowd(4, (20, 20), 60), 10, one_number, people=4)
    yield "80 people", *measure(BUSY, 2)
    yield "80 people, central learning", *measure(BUSY, 2, learning="central")
    yield "80 people, 60 s for revision", *measure(BUSY, 2, revision_seconds=60)
    yield (
        "the same with central learning",
        *measure(BUSY, 2, learning="central", revision_seconds=60),
    )
    yield "80 people, one walk in ten lingers", *measure(replace(BUSY, lingering=0.1), 1)
    yield "80 people, no links given", *measure(BUSY, 1, given=False)
    yield "80 people, clustered by looks, count given", *by_looks_alone(2)


if __name__ == "__main__":
    print_table("Ten cameras, 10% missed", HEADER, list(rows()))
