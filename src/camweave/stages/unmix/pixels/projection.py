"""Back-projection: whose each pixel is, given the people's colours and boxes (section 5.2)."""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.unmix.parameters import BackProjectionParameters
from camweave.stages.unmix.pixels.words import BANDS, COLOURS

_NEVER = 1e-4 / COLOURS


@dataclass(frozen=True, eq=False)
class PixelGrid:
    """Pixels of one frame. The arrays broadcast to one shape."""

    colours: Ints
    foreground: Bools
    x: Floats
    y: Floats


def back_project(
    pixels: PixelGrid,
    boxes: Floats,
    outlines: Floats,
    appearances: Floats,
    backgrounds: Floats,
    p: BackProjectionParameters,
) -> Floats:
    """(1 + k, ...) the probability of the background and of each of k people, for every pixel.

    `appearances` and `backgrounds` are (k, WORDS) counts in `boxes` (k, 4), outside which nobody
    has pixels. Unlike inference, this knows where each pixel lies, so the Gaussians of `outlines`
    (k, 4) part people who wear the same colour.
    """
    odds = np.ones((1 + len(boxes), *pixels.colours.shape), np.float32)
    prior = np.where(pixels.foreground, p.foreground_odds, p.background_odds).astype(np.float32)
    own, behind = _by_band(appearances), _by_band(backgrounds)
    background = np.full(pixels.colours.shape, _NEVER, np.float32)
    covering = np.zeros(pixels.colours.shape, np.float32)
    for person, (left, top, width, height) in enumerate(boxes):
        across, down = (pixels.x - left) / width, (pixels.y - top) / height
        inside = (np.abs(across - 0.5) <= 0.5) & (np.abs(down - 0.5) <= 0.5)
        words = (down * BANDS).clip(0, BANDS - 1).astype(np.intp) * COLOURS + pixels.colours
        odds[1 + person] = own[person].take(words) * _gaussian(pixels, outlines[person]) * inside
        background += behind[person].take(words) * inside
        covering += inside
    odds[1:] *= prior * np.maximum(covering, 1) / background
    odds /= odds.sum(0)
    return odds


def _by_band(counts: Floats) -> Floats:
    """(k, WORDS) each colour's probability, given its band."""
    bands = counts.reshape(-1, BANDS, COLOURS)
    bands = bands / (bands.sum(2, keepdims=True) + 1e-9) + _NEVER
    flat: Floats = bands.reshape(counts.shape).astype(np.float32)
    return flat


def _gaussian(pixels: PixelGrid, box: Floats) -> Floats:
    """A box's Gaussian (eq. 8: each variance is a side squared over 12), 1 at its centre."""
    across, down = (pixels.x - box[0]) / box[2] - 0.5, (pixels.y - box[1]) / box[3] - 0.5
    values: Floats = np.exp(-6 * across**2) * np.exp(-6 * down**2)
    return values
