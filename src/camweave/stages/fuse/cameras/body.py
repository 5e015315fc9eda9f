"""The shape that a person is taken to have, and the planes by which a box touches it.

A body is the convex hull of four level rings about a vertical axis. Which ring an edge touches
follows from the edge's direction in the map, so no side of the picture is special.

Edges are ordered left, right, top, bottom.
"""

import numpy as np

from camweave.core.records import Floats

LEVELS = np.array([0.0, 0.25, 0.75, 1.0])  # feet, knees, shoulders, crown: shares of the height
RADII = np.array([0.15, 0.28, 0.28, 0.1])  # metres
_USUAL_HEIGHT = 1.75  # only decides which ring is touched

# Two points of each edge, clockwise, as shares of the box's width and height. A lens bends the
# edge; between these it stays near the chord.
_CHORDS = np.array(
    [
        [(0, 0.75), (0, 0.25)],
        [(1, 0.25), (1, 0.75)],
        [(0.25, 0), (0.75, 0)],
        [(0.75, 1), (0.25, 1)],
    ]
)
_NEXT, _AFTER = np.array([1, 2, 0]), np.array([2, 0, 1])


def chords(edges: Floats) -> Floats:
    """The (m, 4, 2, 2) pixels that stand for (m, 4) edges."""
    corners = edges[:, None, None, ::2]
    pixels: Floats = corners + _CHORDS * (edges[:, None, None, 1::2] - corners)
    return pixels


def inward_normals(rays: Floats) -> Floats:
    """The (m, 4, 3) normals of the planes through the (m, 4, 2, 3) rays of `chords`."""
    first, second = rays[:, :, 0], rays[:, :, 1]
    # np.cross takes several times as long.
    normals: Floats = first[..., _NEXT] * second[..., _AFTER]
    return normals - first[..., _AFTER] * second[..., _NEXT]


def touched(normals: Floats) -> tuple[Floats, Floats]:
    """Where planes with (..., 3) inward unit normals in the map touch a body.

    Gives that point's share of the height, and the metres from the plane to the axis there.
    """
    reaches = np.hypot(normals[..., 0], normals[..., 1])
    rings = (reaches[..., None] * RADII - normals[..., 2:] * (_USUAL_HEIGHT * LEVELS)).argmax(-1)
    return LEVELS[rings], RADII[rings] * reaches
