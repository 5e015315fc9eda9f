"""Where floor points lie relative to a zone or a line."""

from collections.abc import Sequence

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.site.floor import inside
from camweave.site.settings.zones import Point


def zone_sides(corners: Sequence[Point], points: Floats, margin: float) -> Ints:
    """For (n, 2) points: 1 inside, -1 outside, 0 within `margin` metres of the edge."""
    starts = np.array(corners) - corners[0]
    edges, points = np.roll(starts, -1, axis=0) - starts, points - corners[0]
    lengths = np.linalg.norm(edges, axis=1)
    # A narrow zone gets a narrower margin, or nobody could ever be well inside it.
    margin = min(margin, abs(_cross(starts, edges).sum()) / 4 / lengths.sum())
    clear = np.ones(len(points), bool)
    for start, edge, length in zip(starts, edges, lengths, strict=True):
        along = np.clip((points - start) @ edge / max(length**2, 1e-12), 0, 1)
        clear &= np.linalg.norm(points - start - along[:, None] * edge, axis=1) > margin
    return np.where(inside(starts, points), 1, -1) * clear


def line_sides(ends: Sequence[Point], points: Floats, margin: float) -> Ints:
    """For (n, 2) points: 1 left of the line, 2 left by over `margin`; -1 and -2 for the right."""
    direction = np.subtract(ends[1], ends[0])
    metres = _cross(direction, points - ends[0]) / np.linalg.norm(direction)
    return np.where(metres > 0, 1, -1) * np.where(np.abs(metres) > margin, 2, 1)


def between_ends(ends: Sequence[Point], before: Sequence[float], after: Sequence[float]) -> bool:
    """Whether a step from one side of the line to the other goes through it, and not round it."""
    turns = _cross(np.subtract(after, before), np.subtract(ends, before))
    return bool(turns[0] * turns[1] <= 0)


def _cross(a: Floats, b: Floats) -> Floats:
    product: Floats = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return product
