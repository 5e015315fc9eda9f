"""Passages and identifiers for tests."""

import itertools

import numpy as np
from scipy.optimize import linear_sum_assignment

from camweave.core.records import Crossing, Embedding, Passage, PassageState
from camweave.stages.identify.identifier import Identifier
from making import site_of


def identifier(cameras="abc", links=(), ids=None, **settings):
    links = [{"between": (a, b), "seconds": seconds} for a, b, seconds in links]
    site = site_of({camera: {} for camera in cameras}, links=links, identify=settings)
    return Identifier(
        site.places,
        site.views,
        site.settings.links,
        site.settings.identify,
        ids or itertools.count(1),
        np.random.default_rng(0),
    )


def feature(person, view, size=128):
    """Unit length, with cosines near 0.9 within a person and 0.5 between people."""
    parts = [np.random.default_rng(key).normal(size=size) for key in ([0], [1, person], [2, view])]
    vector = np.sqrt([0.5, 0.4, 0.1]) @ parts
    return (vector / np.linalg.norm(vector)).astype(np.float32)


def passage(id, camera, enter, leave, person=None, state=PassageState.SETTLED, pixels=(None, None)):
    looks = () if person is None else (Embedding(camera, feature(person, id), 5.0),)
    ends = Crossing(camera, enter, pixels[0]), Crossing(camera, leave, pixels[1])
    return Passage(id, camera, *ends, looks, state)


def play(identifier, passages):
    """Every verdict, with each passage pushed as it enters."""
    return [v for p in passages for v in identifier.push([p], p.enter.time)] + identifier.flush()


def finals(verdicts):
    return {verdict.passage: verdict.person for verdict in verdicts if verdict.final}


def accuracy(truth, found):
    true, guessed = (np.unique(labels, return_inverse=True)[1] for labels in (truth, found))
    table = np.zeros((true.max() + 1, guessed.max() + 1))
    np.add.at(table, (true, guessed), 1)
    return table[linear_sum_assignment(-table)].sum() / len(truth)
