"""Boxes fitted to the pixels that a person explains."""

import numpy as np
from scipy.ndimage import label, uniform_filter1d

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation.boxes import areas
from camweave.stages.unmix.parameters import UnmixParameters
from camweave.stages.unmix.pixels.encoding import EncodedBatch
from camweave.stages.unmix.pixels.projection import PixelGrid, back_project
from camweave.stages.unmix.pixels.words import GRID, sample_points, sample_weights

_WITHIN_PATCH = np.pad(np.ones((1, 3, 3), bool), ((1, 1), (0, 0), (0, 0)))


def outlines(batch: EncodedBatch, rows: Ints, appearances: Floats, p: UnmixParameters) -> Floats:
    """(k, 4) the extents of one frame's people, who look like (k, WORDS) and are in `rows`."""
    boxes = batch.boxes[rows]
    y, x = sample_points(boxes)
    pixels = PixelGrid(batch.colours[rows], batch.foreground[rows], x, y)
    backgrounds = batch.in_all_words(batch.model.corpus.backgrounds[rows])
    whose = back_project(pixels, boxes, boxes, appearances, backgrounds, p.projection)
    each = np.arange(len(rows))
    own = _main_parts(whose[1 + each, each], p)
    (left, right), (top, bottom) = _extent(own.max(1)), _extent(own.max(2))
    cells = np.column_stack([left, top, right - left, bottom - top])
    fitted: Floats = cells * np.tile(boxes[:, 2:] / GRID[::-1], 2)
    fitted[:, :2] += boxes[:, :2]
    return fitted


def are_loose(batch: EncodedBatch, rows: Ints, appearances: Floats, p: UnmixParameters) -> bool:
    """Whether outlines say more than the detector's boxes, which are `rows` (frames, people)."""
    filled: list[float] = []
    for frame in rows[(rows >= 0).any(1)][: p.outlines.judged_frames]:
        here = frame >= 0
        fitted = outlines(batch, frame[here], appearances[here], p)
        filled.extend(areas(fitted) / areas(batch.boxes[frame[here]]))
    return bool(filled and np.median(filled) < p.outlines.loose_fill)


def _main_parts(own: Floats, p: UnmixParameters) -> Bools:
    """The person in each patch, without specks and neighbours' look-alike limbs that lie apart."""
    smooth = uniform_filter1d(own, p.outlines.smoothing_rows, axis=1, mode="nearest")
    parts = label(smooth > p.outlines.part_probability, _WITHIN_PATCH)[0]
    sizes = np.bincount(parts.ravel(), (own * sample_weights(p.lda.centre_falloff)).ravel())
    sizes[0] = 0
    size = sizes[parts]
    large = size >= p.outlines.least_part * size.max((1, 2), keepdims=True)
    main: Bools = (own > 0.5) & large
    return main


def _extent(filled: Bools) -> tuple[Ints, Ints]:
    """Where each row's first true value is, and its last one ends; the whole row if it has none."""
    return filled.argmax(1), filled.shape[1] - filled[:, ::-1].argmax(1)
