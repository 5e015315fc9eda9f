"""How well a box shows its person."""

import numpy as np

from camweave.core.records import CameraTracks, Floats
from camweave.estimation.boxes import coverage
from camweave.stages.appearance.parameters import VisibilityParameters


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
