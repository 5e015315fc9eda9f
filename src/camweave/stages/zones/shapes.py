"""Where points lie relative to a zone or a line.

`margins` are (n,), one for each point. `bounds` are the (2, 2) lowest and highest coordinates that
a point can have: in a picture there may be little room beyond an edge, or none.
"""

from collections.abc import Sequence

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.site.floor import inside
from camweave.site.settings.zones import Point

UNBOUNDED = np.array([[-np.inf, -np.inf], [np.inf, np.inf]])


def zone_sides(corners: Sequence[Point], points: Floats, margins: Floats, bounds: Floats) -> Ints:
    """For (n, 2) points: 1 inside, -1 outside, 0 within the margin of an edge."""
    starts = np.array(corners) - corners[0]
    ends, points, bounds = np.roll(starts, -1, axis=0), points - corners[0], bounds - corners[0]
    edges = ends - starts
    lengths = np.linalg.norm(edges, axis=1)
    # A narrow zone gets a narrower margin, or nobody could ever be well inside it.
    margins = np.minimum(margins, abs(_cross(starts, edges).sum()) / 4 / lengths.sum())
    beyond = (np.maximum(starts, ends) <= bounds[0]) | (np.minimum(starts, ends) >= bounds[1])
    crossable = ~beyond.any(1)
    clear = np.ones(len(points), bool)
    for start, edge, length in zip(*(a[crossable] for a in (starts, edges, lengths)), strict=True):
        along = np.clip((points - start) @ edge / max(length**2, 1e-12), 0, 1)
        distances = np.linalg.norm(points - start - along[:, None] * edge, axis=1)
        clear &= distances > np.minimum(margins, _room(start, edge, bounds) / 2)
    return np.where(inside(starts, points), 1, -1) * clear


def line_sides(ends: Sequence[Point], points: Floats, margins: Floats, bounds: Floats) -> Ints:
    """For (n, 2) points: 1 left of the line, 2 left by over the margin; -1 and -2 for the right."""
    direction = np.subtract(ends[1], ends[0])
    margins = np.minimum(margins, _room(np.array(ends[0]), direction, bounds) / 2)
    distances = _cross(direction, points - ends[0]) / np.linalg.norm(direction)
    return np.where(distances > 0, 1, -1) * np.where(np.abs(distances) > margins, 2, 1)


def between_ends(ends: Sequence[Point], before: Sequence[float], after: Sequence[float]) -> bool:
    """Whether a step from one side of the line to the other goes through it, and not round it."""
    turns = _cross(np.subtract(after, before), np.subtract(ends, before))
    return bool(turns[0] * turns[1] <= 0)


def _room(start: Floats, edge: Floats, bounds: Floats) -> float:
    """How far one can step square off the middle of an edge, on the side with less room."""
    spots = start + np.linspace(0, 1, 21)[:, None] * edge
    spots = spots[((spots > bounds[0]) & (spots < bounds[1])).all(1)]
    if not (len(spots) and edge.any()):
        return np.inf
    gaps = np.abs(bounds - spots.mean(0)).min(0)
    return float((gaps * np.linalg.norm(edge) / np.maximum(np.abs(edge[::-1]), 1e-12)).min())


def _cross(a: Floats, b: Floats) -> Floats:
    product: Floats = a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]
    return product
