"""Shapes on the floor: what a camera covers, and which cameras form a place."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import cv2
import numpy as np

from camweave.core.records import Bools, Floats
from camweave.site.camera_model import View

# Where a pixel spans more floor than this, sideways, a person is too small to follow.
_COARSEST_METRES_PER_PIXEL = 0.07
# At this scale a person is two pixels wide.
HOPELESS_METRES_PER_PIXEL = 0.25
# Less shared floor than this is a touch, with nobody seen whole from both sides.
_LEAST_OVERLAP_SQUARE_METRES = 1.0


def inside(polygon: Floats, points: Floats) -> Bools:
    """Which of (n, 2) points lie in the (m, 2) polygon, by counting edge crossings."""
    start, end = polygon, np.roll(polygon, -1, axis=0)
    x, y = points[:, :1], points[:, 1:]
    straddles = (start[:, 1] > y) != (end[:, 1] > y)
    edge = end - start
    side = edge[:, 0] * (y - start[:, 1]) - edge[:, 1] * (x - start[:, 0])
    odd: Bools = (straddles & (side * edge[:, 1] > 0)).sum(1) % 2 == 1
    return odd


def meets(polygon: Floats, shape: Floats) -> bool:
    """Whether an (m, 2) polygon shares a point with another, or with a (2, 2) line."""
    polygon, shape = polygon - polygon[0], shape - polygon[0]
    if inside(polygon, shape).any() or inside(shape, polygon).any():
        return True
    return bool((_straddled(polygon, shape) & _straddled(shape, polygon).T).any())


def grown(outline: Floats, metres: float) -> Floats:
    """A convex outline with that much more floor to the north, south, east and west."""
    steps = metres * np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
    return _hull((outline[:, None] + steps).reshape(-1, 2))


def footprint(view: View, coarsest: float = _COARSEST_METRES_PER_PIXEL) -> Floats:
    """The (m, 2) convex outline of the floor on which a camera can follow people."""
    if view.model is None:
        return np.empty((0, 2))
    left, top, width, height = view.region
    grid = np.meshgrid(np.linspace(left, left + width, 65), np.linspace(top, top + height, 65))
    pixels = np.stack(grid, -1).reshape(-1, 2)
    near = view.model.floor_resolution(pixels) < coarsest
    points = view.model.to_floor(pixels[near])
    return _hull(points) if len(points) >= 3 else np.empty((0, 2))


def find_places(views: Sequence[View], named: Mapping[str, str]) -> dict[str, tuple[str, ...]]:
    """Each place's cameras: those given one name in `named`, and the rest by their overlap.

    A place without a given name is called after its first camera.
    """
    group = {view.name: view.name for view in views}
    outlines = {view.name: footprint(view) for view in views if view.name not in named}
    for a, b in combinations(outlines, 2):
        if group[a] != group[b] and _overlap(outlines[a], outlines[b]):
            group = {name: group[a] if its == group[b] else its for name, its in group.items()}
    first: dict[str, str] = {}
    places: dict[str, tuple[str, ...]] = {}
    for view in views:
        place = named.get(view.name) or first.setdefault(group[view.name], view.name)
        places[place] = (*places.get(place, ()), view.name)
    return places


def _hull(points: Floats) -> Floats:
    hull = cv2.convexHull((points - points[0]).astype(np.float32), returnPoints=False)
    outline: Floats = points[np.asarray(hull, int).ravel()]
    return outline


def _straddled(a: Floats, b: Floats) -> Bools:
    """(n, m) whether the line through each edge of `a` passes between the ends of each of `b`."""
    edges, steps = np.roll(a, -1, axis=0) - a, b - a[:, None]
    sides = np.sign(edges[:, :1] * steps[..., 1] - edges[:, 1:] * steps[..., 0])
    differ: Bools = sides != np.roll(sides, -1, axis=1)
    return differ


def _overlap(a: Floats, b: Floats) -> bool:
    if not len(a) or not len(b):
        return False
    # Surveyed coordinates can be too large for the single precision that OpenCV needs.
    near_a, near_b = ((outline - a[0]).astype(np.float32) for outline in (a, b))
    return bool(cv2.intersectConvexConvex(near_a, near_b)[0] >= _LEAST_OVERLAP_SQUARE_METRES)
