"""Boxes fitted to the pixels that a person explains."""

import numpy as np
from scipy.ndimage import label, uniform_filter1d

from camweave.core.records import Floats, Ints
from camweave.estimation.boxes import areas
from camweave.stages.unmix.bags import Batch
from camweave.stages.unmix.projection import Cast, Pixels, back_project
from camweave.stages.unmix.words import CENTRE, COLOURS, GRID, sample_points

_TAIL = 0.01  # of a person's pixels may lie beyond each side
_PASSES = 2
# Where people fill less of their boxes than this, as a rule, the boxes are loose.
_LOOSE = 0.65
_JUDGED_FRAMES = 50
_WITHIN_PATCH = np.pad(np.ones((1, 3, 3), bool), ((1, 1), (0, 0), (0, 0)))


def outlines(batch: Batch, rows: Ints, appearances: Floats) -> Floats:
    """(k, 4) the extents of one frame's people, who look like (k, WORDS) and are in `rows`."""
    boxes = batch.model.bags.boxes[rows]
    y, x = sample_points(boxes)
    pixels = Pixels(batch.words[rows] % COLOURS, batch.changed[rows], x, y)
    cast = Cast(boxes, appearances, batch.in_all_words(batch.model.bags.backgrounds[rows]))
    fitted, each = boxes, np.arange(len(rows))
    for _ in range(_PASSES):
        own = _main_part(back_project(pixels, cast, fitted)[1 + each, each])
        (left, right), (top, bottom) = _extent(own.sum(1)), _extent(own.sum(2))
        cells = np.column_stack([left, top, right - left, bottom - top])
        fitted = cells * np.tile(boxes[:, 2:] / GRID[::-1], 2)
        fitted[:, :2] += boxes[:, :2]
    return fitted


def are_loose(batch: Batch, rows: Ints, appearances: Floats) -> bool:
    """Whether outlines say more than the detector's boxes, which are `rows` (frames, people)."""
    filled: list[float] = []
    for frame in rows[(rows >= 0).any(1)][:_JUDGED_FRAMES]:
        here = frame >= 0
        fitted = outlines(batch, frame[here], appearances[here])
        filled.extend(areas(fitted) / areas(batch.model.bags.boxes[frame[here]]))
    return bool(filled and np.median(filled) < _LOOSE)


def _main_part(own: Floats) -> Floats:
    """Each patch without the specks and the neighbours' look-alike limbs that lie apart."""
    parts = label(uniform_filter1d(own, 5, axis=1, mode="nearest") > 0.45, _WITHIN_PATCH)[0]
    weights = np.bincount(parts.ravel(), (own * CENTRE).ravel())
    weights[0] = 0
    weight = weights[parts]
    main: Floats = own * (own > 0.5) * (weight >= weight.max((1, 2), keepdims=True) / 3)
    return main


def _extent(profiles: Floats) -> tuple[Ints, Ints]:
    cumulative = np.cumsum(profiles + 1e-9, axis=1)
    cumulative /= cumulative[:, -1:]
    return (cumulative < _TAIL).sum(1), (cumulative < 1 - _TAIL).sum(1) + 1
