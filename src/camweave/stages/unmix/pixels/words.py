"""The vocabulary: a word is a colour, and which third of the box it lies in."""

import cv2
import numpy as np
from scipy.special import entr

from camweave.core.records import Bools, Floats, Image, Ints
from camweave.stages.unmix.parameters import LdaParameters

GRID = 36, 16
"""Rows and columns at which a box is sampled, so that near and far people weigh the same."""
BANDS = 3

# Most clothes are dark and nearly grey, so that is where the bins are finest.
_LUMA = (np.sqrt(np.arange(256) / 256) * 6).astype(np.int16)
_CHROMA = np.digitize(np.arange(256) - 128, [-20, -7, -2, 2, 7, 20]).astype(np.int16)

COLOURS = 6 * 7 * 7
WORDS = BANDS * COLOURS

_DOWN, _ACROSS = ((np.arange(count) + 0.5) / count for count in GRID)


def sample_points(boxes: Floats) -> tuple[Floats, Floats]:
    """The y (n, rows, 1) and x (n, 1, columns) of each box's samples."""
    left, top, width, height = boxes.T[:, :, None, None]
    return top + height * _DOWN[:, None], left + width * _ACROSS


def sample_indices(boxes: Floats, shape: tuple[int, ...]) -> tuple[Ints, Ints]:
    """Indices that take (n, *GRID) samples from a picture of `shape`; edges repeat outwards."""
    y, x = sample_points(boxes)
    return y.clip(0, shape[0] - 1).astype(np.intp), x.clip(0, shape[1] - 1).astype(np.intp)


def sample_weights(falloff: float) -> Floats:
    """(columns,) weights that sum to 1 over a box. Neighbours intrude at its sides."""
    bell = np.exp(-falloff * (_ACROSS - 0.5) ** 2)
    weights: Floats = bell / bell.sum() / GRID[0]
    return weights


def colours(pixels: Image) -> Ints:
    """The colour bin of each of (..., 3) BGR pixels."""
    if not pixels.size:
        return np.zeros(pixels.shape[:-1], np.int16)
    row = np.ascontiguousarray(pixels).reshape(1, -1, 3)
    luma, red, blue = cv2.cvtColor(row, cv2.COLOR_BGR2YCrCb)[0].T
    bins: Ints = (_LUMA.take(luma) * 7 + _CHROMA.take(blue)) * 7 + _CHROMA.take(red)
    return bins.reshape(pixels.shape[:-1])


def histograms(bins: Ints, weights: "Floats | Bools") -> Floats:
    """(n, WORDS) sums of `weights` by word, for the (n, rows, columns) colours of whole boxes."""
    count, rows = bins.shape[:2]
    bands = np.arange(rows)[:, None] * BANDS // rows
    slots = bins + (COLOURS * bands + WORDS * np.arange(count)[:, None, None])
    sums = np.bincount(slots.ravel(), weights.ravel(), count * WORDS)
    return sums.reshape(count, WORDS).astype(np.float32)


def bags_of_words(bins: Ints, foreground: Bools, p: LdaParameters) -> Floats:
    """(n, WORDS) what the foreground among (n, *GRID) colours counts for, in pixels."""
    return histograms(bins, foreground * (p.box_pixels * sample_weights(p.centre_falloff)))


def divergences(a: Floats, b: Floats) -> Floats:
    """(n, m) Jensen-Shannon divergences between two sets of histograms: from 0 to ln 2."""
    a, b = (rows / rows.sum(1, keepdims=True) for rows in (a, b))
    mixed = np.reshape([entr((row + b) / 2).sum(1) for row in a], (len(a), len(b)))
    values: Floats = mixed - (entr(a).sum(1)[:, None] + entr(b).sum(1)) / 2
    return values
