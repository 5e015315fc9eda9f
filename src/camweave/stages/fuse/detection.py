"""How often each camera finds a person who is there, and how often its boxes are real."""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.fuse.optics import Optics
from camweave.stages.fuse.outlines import framing, uncovered

_MEMORY_SECONDS = 300.0
_GRID = 16  # cells across and down a picture
# The chance of a box for someone from wholly covered to wholly clear, until it is learned.
_BY_CLEARNESS = np.array([0.35, 0.6, 0.8, 0.88, 0.9])
_CLEARNESS_PRIOR_FRAMES, _CELL_PRIOR_FRAMES, _SCORE_PRIOR_BOXES = 20.0, 4.0, 10.0
_LEAST_CHANCE, _MOST_CHANCE = 0.02, 0.95
_BODY_DEPTH = 0.3  # metres; someone less far ahead than this is beside, not in front
_SCORE_BINS = 10
_SUREST_BOX = 0.97


@dataclass(frozen=True, eq=False)
class Exposure:
    """How each of n people lies to each of c cameras. All arrays are (c, n)."""

    chances: Floats  # of getting a box
    framed: Floats  # from 0 outside the picture to 1 well inside
    clearness: Ints  # the bin of the share that others leave uncovered
    cells: Ints  # where in the picture the feet are


class Visibility:
    """The chance of a box: framed x clear of other people x a map of each picture.

    The map learns walls, furniture and ranges at which the detector fails.
    """

    def __init__(self, optics: Optics) -> None:
        self._optics = optics
        count = len(optics.views)
        self._cameras = np.arange(count)[:, None]
        # Boxes found, and boxes that the other factors would lead one to expect.
        self._by_clearness = np.zeros((2, count, len(_BY_CLEARNESS)))
        self._by_cell = np.zeros((2, count, _GRID * _GRID))

    def exposure(self, positions: Floats, heights: Floats, solidity: Floats) -> Exposure:
        """For people at (c, n, 2) positions, who are there with probability `solidity`."""
        outlines, depths = self._optics.outlines(positions, heights)
        shares, across, down = framing(outlines, self._optics.ideal_borders)
        framed = np.minimum(np.maximum((shares - 0.15) / 0.6, 0), 1) * (depths > 0.3)
        clear = uncovered(outlines, depths, solidity, _BODY_DEPTH)
        clearness = _bins(clear, len(_BY_CLEARNESS))
        cells = _bins(down, _GRID) * _GRID + _bins(across, _GRID)
        by_clearness, by_cell = self._factors(clearness, cells)
        chances = np.clip(framed * by_clearness * by_cell, _LEAST_CHANCE, _MOST_CHANCE)
        return Exposure(chances, framed, clearness, cells)

    def learn(self, exposure: Exposure, found: Bools, weights: Floats) -> None:
        by_clearness, by_cell = self._factors(exposure.clearness, exposure.cells)
        hits, due = weights * found * (exposure.framed > 0), weights * exposure.framed
        for counts, bins, other in (
            (self._by_clearness, exposure.clearness, by_cell),
            (self._by_cell, exposure.cells, by_clearness),
        ):
            np.add.at(counts[0], (self._cameras, bins), hits)
            np.add.at(counts[1], (self._cameras, bins), due * other)

    def forget(self, seconds: float) -> None:
        self._by_clearness *= np.exp(-seconds / _MEMORY_SECONDS)
        self._by_cell *= np.exp(-seconds / _MEMORY_SECONDS)

    def _factors(self, clearness: Ints, cells: Ints) -> tuple[Floats, Floats]:
        found, due = self._by_clearness[:, self._cameras, clearness]
        prior = _CLEARNESS_PRIOR_FRAMES
        by_clearness = (found + prior * _BY_CLEARNESS[clearness]) / (due + prior)
        found, due = self._by_cell[:, self._cameras, cells]
        return by_clearness, (found + _CELL_PRIOR_FRAMES) / (due + _CELL_PRIOR_FRAMES)


class Trust:
    """The share of each camera's boxes, by score, that other cameras bear out.

    Until that is learned, a score is taken at its word.
    """

    def __init__(self, cameras: int) -> None:
        self._counts = np.zeros((2, cameras, _SCORE_BINS))  # borne out, and checked

    def odds(self, cameras: Ints, scores: Floats) -> Floats:
        """The log odds that each box is a person's."""
        real, checked = self._counts[:, cameras, _bins(scores)]
        share = (real + _SCORE_PRIOR_BOXES * scores) / (checked + _SCORE_PRIOR_BOXES)
        share = np.clip(share, 1 - _SUREST_BOX, _SUREST_BOX)
        odds: Floats = np.log(share / (1 - share))
        return odds

    def overall(self) -> Floats:
        """For each camera, that share among its boxes that score over a half; 1 at first."""
        real, checked = self._counts[:, :, _SCORE_BINS // 2 :].sum(-1) + 1
        share: Floats = real / checked
        return share

    def learn(self, cameras: Ints, scores: Floats, real: Floats, checked: Floats) -> None:
        np.add.at(self._counts[0], (cameras, _bins(scores)), real)
        np.add.at(self._counts[1], (cameras, _bins(scores)), checked)

    def forget(self, seconds: float) -> None:
        self._counts *= np.exp(-seconds / _MEMORY_SECONDS)


def _bins(shares: Floats, count: int = _SCORE_BINS) -> Ints:
    return (shares * (count - 1e-6)).astype(int)
