"""Back-projection: whose each pixel is, given the people's colours and boxes (section 5.2)."""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.unmix.words import BANDS, COLOURS

# Odds that a pixel is a person's rather than the background's, before its colour is known.
_IF_CHANGED, _IF_UNCHANGED = 10.0, 0.15
_STRAY = 0.1  # the share of a person's colours that may turn up at any height
_NEVER = 1e-4 / COLOURS


@dataclass(frozen=True, eq=False)
class Pixels:
    """Pixels of one frame. The arrays broadcast to one shape."""

    colours: Ints
    changed: Bools
    x: Floats
    y: Floats


@dataclass(frozen=True, eq=False)
class Cast:
    """The people in one frame."""

    boxes: Floats  # (k, 4) by which the words' heights go; nobody has pixels outside theirs
    appearances: Floats  # (k, WORDS) counts
    backgrounds: Floats  # (k, WORDS) the distribution behind each box


def back_project(pixels: Pixels, cast: Cast, outlines: "Floats | None" = None) -> Floats:
    """(1 + k, ...) the probability of the background and of each person, for every pixel.

    Unlike inference, this knows where each pixel lies, so each person's Gaussian (eq. 8, of their
    outline or else their box) parts people who wear the same colour.
    """
    outlines = cast.boxes if outlines is None else outlines
    odds = np.ones((1 + len(cast.boxes), *pixels.colours.shape), np.float32)
    prior = np.where(pixels.changed, np.float32(_IF_CHANGED), np.float32(_IF_UNCHANGED))
    own, behind = _by_band(cast.appearances), _by_band(cast.backgrounds)
    windows = np.full(pixels.colours.shape, _NEVER, np.float32)
    covering = np.zeros(pixels.colours.shape, np.float32)
    for person, (left, top, width, height) in enumerate(cast.boxes):
        across, down = (pixels.x - left) / width, (pixels.y - top) / height
        inside = (np.abs(across - 0.5) <= 0.5) & (np.abs(down - 0.5) <= 0.5)
        words = (down * BANDS).clip(0, BANDS - 1).astype(np.intp) * COLOURS + pixels.colours
        odds[1 + person] = own[person].take(words) * _bell(pixels, outlines[person]) * inside
        windows += behind[person].take(words) * inside
        covering += inside
    odds[1:] *= prior * np.maximum(covering, 1) / windows
    odds /= odds.sum(0)
    return odds


def _by_band(counts: Floats) -> Floats:
    """(k, WORDS) each colour's probability, given its band."""
    bands = counts.reshape(-1, BANDS, COLOURS)
    bands = (1 - _STRAY) * bands + _STRAY * bands.mean(1, keepdims=True)
    bands = bands / (bands.sum(2, keepdims=True) + 1e-9) + _NEVER
    flat: Floats = bands.reshape(counts.shape).astype(np.float32)
    return flat


def _bell(pixels: Pixels, box: Floats) -> Floats:
    """A box's Gaussian, scaled to 1 at its centre."""
    across, down = (pixels.x - box[0]) / box[2] - 0.5, (pixels.y - box[1]) / box[3] - 0.5
    bell: Floats = np.exp(-6 * across**2) * np.exp(-6 * down**2)
    return bell
