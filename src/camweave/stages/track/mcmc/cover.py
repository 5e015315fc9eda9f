"""A cover: the rectangles of a stretch of frames, and which tracks they form (eq. 1 to 4)."""

from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.site.settings.track import Weights
from camweave.stages.track.compiled import Record, Records

TERMS = "length", "tracks", "uncovered", "overlap", "appearance", "motion"
LENGTH, TRACKS, UNCOVERED, OVERLAP, APPEARANCE, MOTION = range(6)


class Cover(NamedTuple):
    """Columns are frames. Column 0 holds anchors: the last settled rectangle of each track.

    An anchor stays in the cover for good. Its look and its state sum up the track's past.
    """

    rectangles: Records  # (n,) by column; `track` is -1 for those outside the cover
    looks: Floats  # (n, d) float32
    spans: Ints  # (columns, 2) the first rectangle of each column, and one past its last
    times: Floats  # (columns,)
    states: Floats  # (anchors, 4, 5)
    scene: Record
    weights: Floats  # (6,) of TERMS
    paths: Ints  # (rows, columns) each track's rectangles, or -1. Tracks fill the first rows
    terms: Floats  # (rows, 6) what each track adds to the terms by itself
    totals: Floats  # (6,) the terms of eq. 21
    state: Floats  # (4, 5) room to work in
    look: Floats  # (d,) likewise


def weight_vector(weights: Weights) -> Floats:
    """In the order of TERMS. Motion is the unit of the others."""
    return np.array([*(getattr(weights, term) for term in TERMS[:MOTION]), 1.0])


def make_cover(
    rectangles: Records,
    looks: Floats,
    times: Floats,
    states: Floats,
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
        looks,
        np.column_stack([edges[:-1], edges[1:]]),
        times,
        states,
        scene,
        weights,
        paths,
        terms=np.zeros((len(paths), len(TERMS))),
        totals=np.zeros(len(TERMS)),
        state=np.zeros((4, 5)),
        look=np.zeros(looks.shape[1], np.float32),
    )
