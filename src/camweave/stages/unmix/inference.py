"""The order in which the updates run."""

from dataclasses import replace

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.boxes import areas, intersections
from camweave.stages.unmix.model import Counts, Factors, Model

_SPATIAL_EVERY = 5
_GRADUAL_SHARE = 0.8  # of the iterations
_COLOUR_STEPS, _SPATIAL_STEPS = 3, 4
_OWNED_STEPS = 3


def learn(model: Model, people: int, iterations: int, rng: np.random.Generator) -> Counts:
    """Learn up to `people` appearances from a random start (appendix C.6).

    Positions would cluster the boxes before the appearances mean anything, so at first they
    enter only every fifth iteration (section 5).
    """
    (boxes, words), precision = model.bags.counts.shape, model.bags.counts.dtype
    start = Factors(
        rng.random((boxes, people)).astype(precision),
        np.full(boxes, 1 / words, precision),
        rng.random((people, words)).astype(precision) / words,
    )
    counts = model.expect(start)
    for done in range(1, iterations + 1):
        gradual = done < _GRADUAL_SHARE * iterations
        counts = model.step(counts, spatial=not gradual or done % _SPATIAL_EVERY == 0)
    return counts


def unmix(model: Model, appearances: Floats) -> Counts:
    """Share the boxes out among people whose (people, words) counts are known.

    A share that has reached zero never grows again, so this begins afresh, from even shares.
    """
    counts = unmix_colours(model, appearances, np.ones((len(model.bags.boxes), len(appearances))))
    for _ in range(_SPATIAL_STEPS):
        counts = replace(model.step(counts), words=appearances)
    return counts


def unmix_colours(model: Model, appearances: Floats, claims: Floats) -> Counts:
    """The same by colours alone. `claims` (n, people) is 1 where someone may be in a box, or 0."""
    totals = model.bags.counts.sum(1)
    counts = Counts(claims * totals[:, None], totals, appearances)
    for _ in range(_COLOUR_STEPS):
        counts = replace(model.step(counts, spatial=False), words=appearances)
    return counts


def learn_owned(model: Model, rows: Ints) -> Counts:
    """Learn the people whose boxes are known: `rows` (frames, people), with -1 for none.

    Each begins as all of their own boxes, and then gives up what the background or someone in an
    overlapping box explains better.
    """
    bags = model.bags
    owned, claims = np.zeros((2, len(bags.boxes), rows.shape[1]), bags.counts.dtype)
    for frame in rows:
        people = np.flatnonzero(frame >= 0)
        boxes = bags.boxes[frame[people]]
        owned[frame[people], people] = 1
        claims[np.ix_(frame[people], people)] = intersections(boxes, boxes) / areas(boxes)[:, None]
    totals = bags.counts.sum(1)
    counts = Counts((owned + claims) * totals[:, None] / 2, totals / 2, owned.T @ bags.counts)
    for _ in range(_OWNED_STEPS):
        factors = model.factors(counts, spatial=False)
        shared = model.expect(factors)
        # Only a person's own boxes teach their colours: others cut the body at other heights.
        own = (factors.boxes * owned).T @ (bags.counts / model.normalisers(factors))
        counts = replace(shared, words=factors.words * own)
    return counts
