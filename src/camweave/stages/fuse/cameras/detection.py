"""How often each camera finds a person who is there, and how often its boxes are real."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.fuse.cameras.optics import Optics
from camweave.stages.fuse.cameras.outlines import framing, uncovered
from camweave.stages.fuse.parameters import DetectabilityParameters


@dataclass(frozen=True, eq=False)
class Detectability:
    """How each of n people lies to each of c cameras. All arrays are (c, n)."""

    probabilities: Floats  # of getting a box
    framed: Floats  # from 0 outside the picture to 1 well inside
    clearness: Ints  # the bin of the share that others leave uncovered
    cells: Ints  # where in the picture the feet are


class Visibility:
    """The detection probability: framed x clear of other people x a map of each picture.

    The map learns walls, furniture and ranges at which the detector fails.
    """

    def __init__(self, optics: Optics, parameters: DetectabilityParameters) -> None:
        self._optics, self._parameters, count = optics, parameters, len(optics.views)
        self._cameras, self._prior = np.arange(count)[:, None], np.array(parameters.by_clearness)
        # Boxes found, and boxes that the other factors would lead one to expect.
        self._by_clearness = np.zeros((2, count, len(self._prior)))
        self._by_cell = np.zeros((2, count, parameters.grid**2))

    def of(self, positions: Floats, heights: Floats, existence: Floats) -> Detectability:
        """For people at (c, n, 2) positions, who are there with probability `existence`."""
        p, (never, always) = self._parameters, self._parameters.framing
        outlines, depths = self._optics.outlines(positions, heights)
        shares, across, down = framing(outlines, self._optics.ideal_borders)
        framed = np.minimum(np.maximum((shares - never) / (always - never), 0), 1)
        framed *= depths > p.body_depth
        clearness = _bins(uncovered(outlines, depths, existence, p.body_depth), len(self._prior))
        cells = _bins(down, p.grid) * p.grid + _bins(across, p.grid)
        by_clearness, by_cell = self._factors(clearness, cells)
        probabilities = np.clip(framed * by_clearness * by_cell, *p.bounds)
        return Detectability(probabilities, framed, clearness, cells)

    def learn(self, people: Detectability, found: Bools, weights: Floats) -> None:
        by_clearness, by_cell = self._factors(people.clearness, people.cells)
        hits, due = weights * found * (people.framed > 0), weights * people.framed
        for counts, bins, other in (
            (self._by_clearness, people.clearness, by_cell),
            (self._by_cell, people.cells, by_clearness),
        ):
            np.add.at(counts[0], (self._cameras, bins), hits)
            np.add.at(counts[1], (self._cameras, bins), due * other)

    def forget(self, seconds: float) -> None:
        for counts in (self._by_clearness, self._by_cell):
            counts *= np.exp(-seconds / self._parameters.memory_seconds)

    def learned(self) -> dict[str, Floats]:
        return {
            "detection_by_clearness": self._by_clearness.swapaxes(0, 1),
            "detection_by_cell": self._by_cell.swapaxes(0, 1),
        }

    def check(self, learned: Mapping[str, Floats]) -> bool:
        return all(counts.min() >= 0 for counts in learned.values())

    def resume(self, learned: Mapping[str, Floats]) -> None:
        self._by_clearness[:] = learned["detection_by_clearness"].swapaxes(0, 1)
        self._by_cell[:] = learned["detection_by_cell"].swapaxes(0, 1)

    def _factors(self, clearness: Ints, cells: Ints) -> tuple[Floats, Floats]:
        found, due = self._by_clearness[:, self._cameras, clearness]
        frames = self._parameters.clearness_prior_frames
        by_clearness = (found + frames * self._prior[clearness]) / (due + frames)
        found, due = self._by_cell[:, self._cameras, cells] + self._parameters.cell_prior_frames
        return by_clearness, found / due


class Trust:
    """The share of each camera's boxes, by score, that other cameras bear out.

    Until that is learned, a score is taken at its word.
    """

    def __init__(self, cameras: int, parameters: DetectabilityParameters) -> None:
        self._parameters, self._bins = parameters, parameters.score_bins
        self._counts = np.zeros((2, cameras, self._bins))  # borne out, and checked

    def log_odds(self, cameras: Ints, scores: Floats) -> Floats:
        """That each box is a person's."""
        real, checked = self._counts[:, cameras, _bins(scores, self._bins)]
        prior, surest = self._parameters.score_prior_boxes, self._parameters.surest_box
        share = (real + prior * scores) / (checked + prior)
        log_odds: Floats = logit(np.clip(share, 1 - surest, surest))
        return log_odds

    def overall(self) -> Floats:
        """For each camera, that share among its boxes that score over a half; 1 at first."""
        real, checked = self._counts[:, :, self._bins // 2 :].sum(-1) + 1
        share: Floats = real / checked
        return share

    def learn(self, cameras: Ints, scores: Floats, real: Floats, checked: Floats) -> None:
        for counts, news in zip(self._counts, (real, checked), strict=True):
            np.add.at(counts, (cameras, _bins(scores, self._bins)), news)

    def forget(self, seconds: float) -> None:
        self._counts *= np.exp(-seconds / self._parameters.memory_seconds)

    def learned(self) -> dict[str, Floats]:
        return {"trust": self._counts.swapaxes(0, 1)}

    def check(self, learned: Mapping[str, Floats]) -> bool:
        return bool(learned["trust"].min() >= 0)

    def resume(self, learned: Mapping[str, Floats]) -> None:
        self._counts[:] = learned["trust"].swapaxes(0, 1)


def _bins(shares: Floats, count: int) -> Ints:
    return (shares * (count - 1e-6)).astype(int)
