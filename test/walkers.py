"""Passages and identifiers for tests."""

import itertools

import numpy as np

from camweave.core.records import Crossing, Embedding, Models, Passage, PassageState, PersonModels
from camweave.stages.identify.identifier import Identifier
from camweave.stages.identify.parameters import DEFAULTS
from making import site_of


def identifier(cameras="abc", links=(), ids=None, parameters=DEFAULTS, **settings):
    links = [{"between": (a, b), "seconds": seconds} for a, b, seconds in links]
    site = site_of({camera: {} for camera in cameras}, links=links, identify=settings)
    return identifier_of(site, ids, parameters)


def identifier_of(site, ids=None, parameters=DEFAULTS):
    return Identifier(
        site.places,
        site.views,
        site.settings.links,
        site.settings.identify,
        ids or itertools.count(1),
        np.random.default_rng(0),
        parameters=parameters,
    )


def feature(person, view, size=128):
    """Unit length, with cosines near 0.9 within a person and 0.5 between people."""
    parts = [np.random.default_rng(key).normal(size=size) for key in ([0], [1, person], [2, view])]
    vector = np.sqrt([0.5, 0.4, 0.1]) @ parts
    return (vector / np.linalg.norm(vector)).astype(np.float32)


def models_of(looks, count):
    """What learning would send: for each id, so many embeddings of the person they look like."""
    seen = np.array(
        [[feature(who, 100 * id + n) for n in range(count)] for id, who in looks.items()]
    )
    counts = np.full(len(looks), float(count))
    return Models(people=PersonModels(np.array(list(looks)), counts, seen.sum(1), (seen**2).sum(1)))


def passage(id, camera, enter, leave, person=None, state=PassageState.SETTLED, pixels=(None, None)):
    embeddings = () if person is None else (Embedding(camera, feature(person, id), 5.0),)
    ends = Crossing(camera, enter, pixels[0]), Crossing(camera, leave, pixels[1])
    return Passage(id, camera, *ends, embeddings, state)


def play(identifier, passages):
    """Every verdict, with each passage pushed as it enters."""
    return [v for p in passages for v in identifier.push([p], p.enter.time)] + identifier.flush()


def finals(verdicts):
    return {verdict.passage: verdict.person for verdict in verdicts if verdict.final}
