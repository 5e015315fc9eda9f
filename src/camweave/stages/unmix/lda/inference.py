"""The order in which the updates run: with nothing known, the appearances, or the owners."""

from dataclasses import replace

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.boxes import coverage
from camweave.stages.unmix.lda.model import DirichletCounts, Responsibilities, SpatialLda


def learn(model: SpatialLda, people: int, rng: np.random.Generator) -> DirichletCounts:
    """Learn up to `people` appearances from a random start (appendix C.6).

    Positions would cluster the boxes before the appearances mean anything, so during a warm-up
    they enter only now and then (section 5).
    """
    p = model.parameters
    (boxes, words), precision = model.corpus.counts.shape, model.corpus.counts.dtype
    start = Responsibilities(
        rng.random((boxes, people)).astype(precision),
        np.full(boxes, 1 / words, precision),
        rng.random((people, words)).astype(precision) / words,
    )
    counts = model.expected_counts(start)
    for done in range(1, p.iterations + 1):
        warm = done >= p.warm_up_share * p.iterations
        counts = model.step(counts, spatial=warm or done % p.warm_up_period == 0)
    return counts


def unmix(
    model: SpatialLda, appearances: Floats, allowed: Floats, spatial: bool = True
) -> DirichletCounts:
    """Share the boxes out among people whose (people, words) counts are known: by colour first.

    `allowed` is 1 where someone may be in a box, or 0; it broadcasts to (n, people). A share that
    has reached zero never grows again, so this begins afresh, from even shares.
    """
    totals, steps = model.corpus.counts.sum(1), model.parameters.refit_steps
    counts = DirichletCounts(allowed * totals[:, None], totals, appearances)
    for done in range(2 * steps if spatial else steps):
        counts = replace(model.step(counts, spatial=done >= steps), words=appearances)
    return counts


def learn_owned(model: SpatialLda, rows: Ints) -> Floats:
    """The (people, words) counts of people whose boxes are `rows` (frames, people); -1 for none.

    Each begins as all of their own boxes, and then gives up what the background or someone in an
    overlapping box explains better.
    """
    corpus = model.corpus
    owned, covered = np.zeros((2, len(corpus.boxes), rows.shape[1]), corpus.counts.dtype)
    for frame in rows:
        people = np.flatnonzero(frame >= 0)
        owned[frame[people], people] = 1
        covered[np.ix_(frame[people], people)] = coverage(corpus.boxes[frame[people]])
    half = corpus.counts.sum(1) / 2
    counts = DirichletCounts((owned + covered) * half[:, None], half, owned.T @ corpus.counts)
    for _ in range(model.parameters.refit_steps):
        factors = model.responsibilities(counts, spatial=False)
        # Only a person's own boxes teach their colours: others cut the body at other heights.
        own = (factors.boxes * owned).T @ (corpus.counts / model.normalisers(factors))
        counts = replace(model.expected_counts(factors), words=factors.words * own)
    return counts.words
