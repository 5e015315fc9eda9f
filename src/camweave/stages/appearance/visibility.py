"""How well a box shows its person."""

import numpy as np

from camweave.core.records import CameraTracks, Floats
from camweave.estimation.boxes import areas, intersections

# A box that ends this near the picture's side, as a share of its height, is likely cut off.
_EDGE_MARGIN = 0.02
_CUT_OFF_WEIGHT = 0.3
_SURE_SCORE = 0.6
_BEHIND_WEIGHT = 0.4  # someone behind shows only round the edges of the one in front


def visibility(tracks: CameraTracks) -> Floats:
    """For each track, from 0 (hidden, or with no detection) to 1 (whole, and clear of others)."""
    boxes = tracks.boxes
    ends = boxes[:, :2] + boxes[:, 2:]
    shared = intersections(boxes, boxes) / np.maximum(areas(boxes), 1e-9)[:, None]
    np.fill_diagonal(shared, 0)
    behind = ends[None, :, 1] < ends[:, None, 1] - 0.05 * boxes[:, 3:]
    covered = (shared * np.where(behind, _BEHIND_WEIGHT, 1.0)).sum(1)
    gap = np.minimum(boxes[:, :2], np.subtract(tracks.size, ends)).min(1)
    whole = np.where(gap < _EDGE_MARGIN * boxes[:, 3], _CUT_OFF_WEIGHT, 1.0)
    sure = np.clip(tracks.scores / _SURE_SCORE, 0.2, 1)
    seen: Floats = np.maximum(1 - 2 * covered, 0.02) * whole * sure * (tracks.sources >= 0)
    return seen
