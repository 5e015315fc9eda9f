"""How much the boxes of one frame cover each other."""

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.boxes import areas, intersections


def coverage(boxes: Floats) -> Floats:
    """(n, n) the share of each row's box that lies in each column's."""
    shares: Floats = intersections(boxes, boxes) / np.maximum(areas(boxes), 1e-9)[:, None]
    return shares


def overlaps(boxes: Floats) -> Floats:
    """(n, n) the share of the smaller of two boxes that lies in the other; 0 with itself."""
    shares = coverage(boxes)
    np.fill_diagonal(shares, 0)
    mutual: Floats = np.maximum(shares, shares.T)
    return mutual
