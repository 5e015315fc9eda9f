"""Shapes on the floor: what a camera covers, and which cameras form a place."""

from collections.abc import Mapping, Sequence
from itertools import combinations

import cv2
import numpy as np

from camweave.core.records import Bools, Floats
from camweave.site.camera_model import View

# Where a pixel spans more floor than this, sideways, a person is too small to follow.
_COARSEST_METRES_PER_PIXEL = 0.07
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


def footprint(view: View) -> Floats:
    """The (m, 2) convex outline of the floor on which a camera can follow people."""
    if view.model is None:
        return np.empty((0, 2))
    left, top, width, height = view.region
    grid = np.meshgrid(np.linspace(left, left + width, 65), np.linspace(top, top + height, 65))
    pixels = np.stack(grid, -1).reshape(-1, 2)
    near = view.model.floor_resolution(pixels) < _COARSEST_METRES_PER_PIXEL
    points = view.model.to_floor(pixels[near])
    if len(points) < 3:
        return np.empty((0, 2))
    hull = cv2.convexHull(points.astype(np.float32), returnPoints=False)
    outline: Floats = points[np.asarray(hull, int).ravel()]
    return outline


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


def _overlap(a: Floats, b: Floats) -> bool:
    if not len(a) or not len(b):
        return False
    # Surveyed coordinates can be too large for the single precision that OpenCV needs.
    near_a, near_b = ((outline - a[0]).astype(np.float32) for outline in (a, b))
    return bool(cv2.intersectConvexConvex(near_a, near_b)[0] >= _LEAST_OVERLAP_SQUARE_METRES)
