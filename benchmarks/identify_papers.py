"""Wan and Liu's Tables 2 to 5 and Mensink's Tables 5.1 to 5.4. Cells are ours, then (theirs)."""

import itertools
import sys
import time

import numpy as np
from scipy.spatial.distance import pdist
from scipy.stats import norm

from camweave.core.errors import InputError
from camweave.site.settings.identify import IdentifySettings
from camweave.stages.identify.offline.solve import check_size, inference
from camweave.stages.identify.parameters import OfflineParameters
from common import ROOT, write_table
from identify import LINKS, MEANS, one_number

sys.path.append(str(ROOT / "test"))
from passage_tables import Population, accuracy, ends_of, grid, paths_along, solved, walk

RUNS, SLOW_RUNS = 20, 10
OFFLINE = OfflineParameters()
SIZES = (3, 10), (3, 20), (4, 20), (5, 20)
METHODS = [
    IdentifySettings(method=method, direction=direction)
    for method in ("exact", "approximate-1", "approximate-2")
    for direction in ("forward", "backward")
]
NAMES = [f"{name} {way}" for name in ("exact", "I", "II") for way in ("forward", "backward")]
TABLE_2 = """87.4 85.0 85.0 81.3 81.7 74.9 75.6 64.8 | 92.5 95.7 90.5 95.2 85.2 87.1 82.2 86.0 |
    91.2 94.9 89.4 94.6 88.1 93.2 82.2 85.4 | 88.4 91.2 85.7 89.4 84.0 83.0 78.9 72.6"""
TABLE_3 = """74.2 91.0 94.7 88.9 58.9 90.2 93.5 | 64.5 90.5 93.1 89.8 60.9 90.4 91.9 |
    58.0 x x 86.1 56.1 91.3 93.7 | 44.3 x x 83.4 56.0 89.6 92.5"""
TABLE_4 = """185 5.0 8.5 0.11 0.44 1.3 1.9 | 336 73 132 1.4 2.7 8.2 11 |
    410 x x 8.0 13 42 52 | 456 x x 30 47 149 182"""
TABLE_5 = """63.3 84.4 91.9 72.2 61.2 78.8 88.8 | 59.0 81.8 89.9 70.9 52.6 80.4 86.7 |
    53.8 x x 70.1 57.6 82.7 87.2 | 57.0 x x 65.6 57.8 85.7 87.7"""
# For each of Mensink's columns: people, passages, cameras, c-separation, and his four F1 values.
MENSINK = {
    "5.1": {"standard": (5, 100, 25, 0.5, ".71 .77 .71 .74")},
    "5.2": {
        "c = .25": (5, 100, 25, 0.25, ".51 .58 .50 .59"),
        "c = .5": (5, 100, 25, 0.5, ".71 .81 .71 .79"),
        "c = .75": (5, 100, 25, 0.75, ".88 .93 .89 .90"),
        "c = 1": (5, 100, 25, 1, ".91 .96 .91 .96"),
    },
    "5.3": {
        "7 cameras": (5, 100, 7, 0.5, ".72 .79 .71 .81"),
        "10 cameras": (5, 100, 10, 0.5, ".71 .78 .71 .80"),
        "25 cameras": (5, 100, 25, 0.5, ".80 .88 .81 .86"),
        "50 cameras": (5, 100, 50, 0.5, ".73 .84 .72 .84"),
    },
    "5.4": {
        "5 people": (5, 50, 25, 0.5, ".78 .87 .76 .83"),
        "10 people": (10, 100, 25, 0.5, ".71 .80 .70 .78"),
        "15 people": (15, 150, 25, 0.5, ".78 .88 .78 .89"),
        "20 people": (20, 200, 25, 0.5, ".69 .79 .71 .79"),
    },
}


def trial(settings, people, passages, seed, known=True, deleted=None, order=1):
    """Accuracy and CPU seconds. With known appearance the labels themselves have to be right."""
    rng = np.random.default_rng(seed)
    visits = walk(LINKS, Population(people, (passages, passages), 60, missed=0), rng)
    deleted = len(visits) // 10 if deleted is None else deleted
    paths = paths_along(LINKS, deleted / len(visits), order)
    visits = [visits[n] for n in sorted(rng.permutation(len(visits))[deleted:])]
    check_size(settings.method, len(visits), people, OFFLINE)
    features, truth = one_number(visits, rng), [visit.person for visit in visits]
    began, seen = time.process_time(), ends_of(visits, LINKS)
    infer = inference(settings, seen, paths, rng, OFFLINE)
    if known:
        found = infer(norm.pdf(features, MEANS[:people], 2**0.5) + 1e-30).argmax(1)
        return 100 * np.mean(found == truth), time.process_time() - began
    found, _ = solved(visits, features, people, infer, rng)
    return 100 * accuracy(truth, found), time.process_time() - began


def averaged(settings, people, passages, **options):
    runs = 2 if settings.method == "exact" and people * passages > 60 else RUNS
    try:
        return np.mean([trial(settings, people, passages, n, **options) for n in range(runs)], 0)
    except InputError:
        return np.nan, np.nan


def beside(table, header, names, ours, theirs, form=".1f"):
    rows = [
        [
            name,
            *(
                f"{a:{form}} ({b})".replace("nan", "x")
                for a, b in zip(row, text.split(), strict=True)
            ),
        ]
        for name, row, text in zip(names, ours, theirs.split("|"), strict=True)
    ]
    write_table(f"identify_papers.{table}", header, rows)


def wan_and_liu():
    cells = [(deleted, method) for deleted in (1, 2, 4, 8) for method in METHODS[:2]]
    ours = [[averaged(m, 4, 10, deleted=d, order=o)[0] for d, m in cells] for o in range(4)]
    header = ["order", *(f"{deleted} {method.direction}" for deleted, method in cells)]
    beside("missed", header, range(4), ours, TABLE_2)
    sizes, sampled = [f"{a} x {b}" for a, b in SIZES], [IdentifySettings(method="mcmc"), *METHODS]
    trial(sampled[0], 3, 10, 0)  # compiles
    both = np.array([[averaged(method, *size) for method in sampled] for size in SIZES])
    beside("known", ["size", "MCMC", *NAMES], sizes, both[..., 0], TABLE_3)
    beside("seconds", ["size", "MCMC", *NAMES], sizes, both[..., 1], TABLE_4, ".3f")
    learned = [IdentifySettings(method="appearance"), *METHODS]
    ours = [[averaged(method, *size, known=False)[0] for method in learned] for size in SIZES]
    beside("learned", ["size", "plain EM", *NAMES], sizes, ours, TABLE_5)


def f1(truth, found):
    """Mensink's eqs. 5.1 to 5.3."""
    table = np.zeros((max(truth) + 1, max(found) + 1))
    np.add.at(table, (truth, found), 1)
    table = table[:, table.any(0)]
    precision, recall = (np.mean(table.max(axis) / table.sum(axis)) for axis in (0, 1))
    return 2 * precision * recall / (precision + recall)


def mensink_trial(people, passages, cameras, separation, seed):
    """F1 and EM iterations: appearance, then spatio-temporal; by gossip, then centrally."""
    rng = np.random.default_rng(seed)
    links, means = grid(cameras, rng, spread=0.3), rng.normal(size=(people, 9))
    visits = walk(links, Population(people, (passages // people,) * 2, 60, missed=0), rng)
    # Chapter 5's definition: the nearest two means' squared distance is c traces of the covariance.
    means *= np.sqrt(9 * separation) / pdist(means).min()
    truth, seen = np.array([visit.person for visit in visits]), ends_of(visits, links)
    features, settings = rng.normal(means[truth]), IdentifySettings(method="spatio-temporal")
    infer = inference(settings, seen, paths_along(links, 0, 0, "gamma"), rng, OFFLINE)
    for kind, method in itertools.product(("gossip", "central"), (None, infer)):
        found, iterations = solved(
            visits, features, people, method, np.random.default_rng(seed), kind
        )
        yield f1(truth, found), iterations


def mensink():
    measured, rows = {}, []
    for table, columns in MENSINK.items():
        for name, (*setup, theirs) in columns.items():
            if tuple(setup) not in measured:
                trials = [list(mensink_trial(*setup, seed)) for seed in range(SLOW_RUNS)]
                measured[tuple(setup)] = np.mean(trials, 0)
            ours = measured[tuple(setup)][:, 0]
            rows.append(
                [
                    table,
                    name,
                    *(f"{a:.2f} ({b})" for a, b in zip(ours, theirs.split(), strict=True)),
                ]
            )
    iterations = zip(measured[5, 100, 25, 0.5][:, 1], (7, 12, 8, 11), strict=True)
    rows.insert(1, ["5.1", "EM iterations", *(f"{a:.0f} ({b})" for a, b in iterations)])
    models = [
        f"{kind} {model}"
        for kind in ("gossip", "central")
        for model in ("appearance", "with times")
    ]
    write_table("identify_papers.mensink", ["table", "setting", *models], rows)


if __name__ == "__main__":
    wan_and_liu()
    mensink()
