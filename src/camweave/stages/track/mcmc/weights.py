"""The energy's weights from labelled tracks, by linear programming (section 5.1).

The labels give a true cover. A move away from it should not lower the energy, and since the
energy is linear in the weights, each such move is a linear constraint on them.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from camweave.core.records import Floats, Ints
from camweave.estimation.assignment import assign
from camweave.estimation.boxes import iou
from camweave.site.settings.track import Weights
from camweave.stages.track.mcmc.cover import TERMS, Cover, make_cover, weight_vector
from camweave.stages.track.mcmc.energy import MOTION
from camweave.stages.track.mcmc.sampler import ALL_MOVES, CoverSampler
from camweave.stages.track.model.appearance import of_length
from camweave.stages.track.model.motion import STATE
from camweave.stages.track.model.rectangles import MeasuredFrame, join
from camweave.stages.track.parameters import DEFAULTS, TrackParameters


class LabelledFrame(NamedTuple):
    """A frame with its true tracks."""

    time: float
    measured: MeasuredFrame
    ids: Ints  # (n,)
    boxes: Floats  # (n, 4)


def true_cover(frames: Sequence[LabelledFrame], parameters: TrackParameters = DEFAULTS) -> Cover:
    """The cover of consecutive frames in which each true track has the boxes that match it."""
    parts, rows = [], dict[int, int]()
    for column, (_, measured, ids, boxes) in enumerate(frames, 1):
        rectangles = measured.rectangles.copy()
        labels, taken = assign(iou(boxes, rectangles["box"]) - parameters.fitting.min_overlap)
        rectangles["track"][taken] = [rows.setdefault(i, len(rows)) for i in ids[labels].tolist()]
        rectangles["column"] = column
        rectangles["at_entrance"] |= column == 1
        parts.append(rectangles)
    dimensions = frames[-1].measured.embeddings.shape[1]
    embeddings = np.concatenate([of_length(f.measured.embeddings, dimensions) for f in frames])
    times = np.array([-math.inf, *(frame.time for frame in frames)])
    scene, weights = frames[-1].measured.scene, weight_vector(Weights())
    return make_cover(join(parts), embeddings, times, np.zeros(0, STATE), scene, weights)


def degrade(
    cover: Cover, count: int, rng: np.random.Generator, parameters: TrackParameters = DEFAULTS
) -> Floats:
    """For up to `count` single moves away from a cover, the (n, 6) changes in its terms."""
    sampler = CoverSampler(cover, rng)
    paths, totals = cover.paths[: sampler.count].copy(), cover.totals.copy()
    changes: list[Floats] = []
    for _ in range(parameters.fitting.tries * count):
        sampler.walk(ALL_MOVES, 1, math.inf)
        if np.abs(cover.totals - totals).max() > 1e-6:
            changes.append(cover.totals - totals)
            sampler.restore(paths)
        if len(changes) == count:
            break
    return np.reshape(changes, (-1, len(TERMS)))


def fit_weights(changes: Floats, prior: Weights, parameters: TrackParameters = DEFAULTS) -> Weights:
    """The weights under which the (n, 6) changes fall least short of raising the energy.

    Labels are ambiguous, so some constraints conflict: each has a slack, whose sum is minimised.
    A weight that the changes leave open stays at `prior`.
    """
    count, start = len(changes), weight_vector(prior)
    effects = sparse.csr_matrix(changes[:, :MOTION])
    # The unknowns are each weight's rise, each weight's fall, and the slacks.
    pull = parameters.fitting.pull / np.maximum(start[:MOTION], 1.0)
    solution = linprog(
        np.concatenate([pull, pull, np.ones(count)]),
        A_ub=sparse.hstack([-effects, effects, -sparse.identity(count)]),
        b_ub=changes @ start - parameters.fitting.margin,
        bounds=[(0, None)] * MOTION + [(0, w) for w in start[:MOTION]] + [(0, None)] * count,
        method="highs",
    ).x
    fitted = np.maximum(start[:MOTION] + solution[:MOTION] - solution[MOTION : 2 * MOTION], 0)
    return Weights(**dict(zip(TERMS[:MOTION], fitted.round(2).tolist(), strict=True)))


def share_met(changes: Floats, weights: Weights) -> float:
    """The share of the changes that do not lower the energy."""
    return float(np.mean(changes @ weight_vector(weights) >= 0))
