"""How well a box shows its person."""

import numpy as np

from camweave.core.records import CameraTracks, Floats, Image
from camweave.estimation.boxes import coverage
from camweave.stages.appearance.grid import grid_pixels
from camweave.stages.appearance.parameters import HistogramParameters, VisibilityParameters

_GRID = 8, 16  # samples of a box, across and down


def visibility(tracks: CameraTracks, p: VisibilityParameters) -> Floats:
    """For each track, from 0 (with no detection) to 1 (whole, and clear of others)."""
    boxes = tracks.boxes
    ends = boxes[:, :2] + boxes[:, 2:]
    shared = coverage(boxes)
    np.fill_diagonal(shared, 0)
    behind = ends[None, :, 1] < ends[:, None, 1] - p.behind_higher * boxes[:, 3:]
    covered = (shared * np.where(behind, p.behind_overlap, 1.0)).sum(1)
    clear = np.maximum(1 - covered / p.hidden_overlap, p.hidden_weight)
    gap = np.minimum(boxes[:, :2], np.subtract(tracks.size, ends)).min(1)
    whole = np.where(gap < p.edge_margin * boxes[:, 3], p.truncated_weight, 1.0)
    confident = np.clip(tracks.scores / p.full_score, p.low_score_weight, 1)
    weights: Floats = clear * whole * confident * (tracks.sources >= 0)
    return weights


def shown_shares(boxes: Floats, picture_height: int, p: HistogramParameters) -> Floats:
    """How much of its person's height each box shows, from the head down, to 1."""
    _, top, width, height = np.asarray(boxes, float).T
    cut_off = top + (1 + p.edge_margin) * height > picture_height
    return np.where(cut_off, height / np.maximum(height, p.least_aspect * width), 1.0)


def lighting(image: Image, boxes: Floats, p: VisibilityParameters) -> Floats:
    """For each box, to 1: low where even its brightest part is dark, and so mostly noise."""
    levels = np.sort(grid_pixels(image, boxes, _GRID).max(3).reshape(-1, _GRID[0] * _GRID[1]))
    bright = levels[:, int(p.bright_quantile * (levels.shape[1] - 1))]
    weights: Floats = np.clip((bright / p.full_level) ** 2, p.dark_weight, 1)
    return weights
