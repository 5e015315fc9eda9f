"""A cover: the rectangles of a stretch of frames, and which tracks they form (eq. 1 to 4)."""

from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import Record, Records
from camweave.site.settings.track import Weights
from camweave.stages.track.model.motion import STATE

TERMS = "length", "tracks", "uncovered", "overlap", "appearance", "motion"


class Cover(NamedTuple):
    """Columns are frames. Column 0 holds anchors: the last smoothed rectangle of each track.

    An anchor stays in the cover for good. Its embedding and its state sum up the track's past.
    """

    rectangles: Records  # (n,) by column; `track` is -1 for those outside the cover
    embeddings: Floats  # (n, d) float32
    spans: Ints  # (columns, 2) the first rectangle of each column, and one past its last
    times: Floats  # (columns,)
    states: Records  # (anchors,) their filters' states
    scenes: Records  # (1,)
    weights: Floats  # (6,) of TERMS
    paths: Ints  # (rows, columns) each track's rectangles, or -1. Tracks fill the first rows
    terms: Floats  # (rows, 6) what each track adds to the terms by itself
    totals: Floats  # (6,) the terms of eq. 21
    state: Record  # room to filter one track in
    embedding: Floats  # (d,) likewise


def weight_vector(weights: Weights) -> Floats:
    """In the order of TERMS. Motion is the unit of the others."""
    return np.array([*(getattr(weights, term) for term in TERMS[:-1]), 1.0])


def make_cover(
    rectangles: Records,
    embeddings: Floats,
    times: Floats,
    states: Records,
    scene: Record,
    weights: Floats,
) -> Cover:
    """The cover that the rectangles' `column` and `track` describe. Its terms are not counted."""
    columns = rectangles["column"]
    edges = np.searchsorted(columns, np.arange(len(times) + 1))
    used = np.flatnonzero(rectangles["track"] >= 0)
    rows = np.unique(rectangles["track"][used], return_inverse=True)[1]
    rectangles["track"][used] = rows
    paths = np.full((len(rectangles) + 2, len(times)), -1, np.int64)
    paths[rows, columns[used]] = used
    return Cover(
        rectangles,
        embeddings,
        np.column_stack([edges[:-1], edges[1:]]),
        times,
        states,
        scene.base,
        weights,
        paths,
        terms=np.zeros((len(paths), len(TERMS))),
        totals=np.zeros(len(TERMS)),
        state=np.zeros(1, STATE)[0],
        embedding=np.zeros(embeddings.shape[1], np.float32),
    )
