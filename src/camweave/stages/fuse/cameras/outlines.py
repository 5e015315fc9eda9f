"""The compiled loops for where people appear in the pictures, and who hides whom.

An outline is the left, right, top and bottom edge, free of distortion. Arrays are by camera, then
by person.
"""

import math

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.compiled import compiled

_NEAREST = 0.05  # metres of depth


@compiled(error_model="numpy")
def project_people(
    projections: Floats, positions: Floats, heights: Floats, reach: Floats, from_end: Floats
) -> tuple[Floats, Floats]:
    """Outlines and depths. `reach` and `from_end` give the body's shape at each edge."""
    edges = np.empty((len(projections), len(heights), 4))
    depths = np.empty((len(projections), len(heights)))
    for camera in range(len(projections)):
        rows = projections[camera]
        for person in range(len(heights)):
            x, y, z = positions[camera, person, 0], positions[camera, person, 1], heights[person]
            low = rows[2, 0] * x + rows[2, 1] * y + rows[2, 3]
            high = low + rows[2, 2] * z
            depth = depths[camera, person] = (low + high) / 2
            for axis in range(2):
                level = rows[axis, 0] * x + rows[axis, 1] * y + rows[axis, 3]
                foot = level / max(low, _NEAREST)
                head = (level + rows[axis, 2] * z) / max(high, _NEAREST)
                middle = (foot + head) / 2
                normal = rows[axis, 0] - middle * rows[2, 0], rows[axis, 1] - middle * rows[2, 1]
                a_metre = math.hypot(normal[0], normal[1]) / max(depth, _NEAREST)
                for edge in range(2 * axis, 2 * axis + 2):
                    half = abs(head - foot) * (0.5 - from_end[edge]) + reach[edge] * a_metre
                    edges[camera, person, edge] = middle + (half if edge % 2 else -half)
    return edges, depths


@compiled(error_model="numpy")
def framing(outlines: Floats, borders: Floats) -> tuple[Floats, Floats, Floats]:
    """The share of each outline in its picture, and its feet across and down it, from 0 to 1."""
    shape = outlines.shape[:2]
    shares, across, down = np.ones(shape), np.empty(shape), np.empty(shape)
    for camera in range(shape[0]):
        for person in range(shape[1]):
            for axis in range(2):
                start, end = borders[camera, 2 * axis], borders[camera, 2 * axis + 1]
                low = (outlines[camera, person, 2 * axis] - start) / (end - start)
                high = (outlines[camera, person, 2 * axis + 1] - start) / (end - start)
                first, last = min(max(low, 0.0), 1.0), min(max(high, 0.0), 1.0)
                shares[camera, person] *= (last - first) / (high - low)
                if axis:
                    down[camera, person] = last
                else:
                    across[camera, person] = (first + last) / 2
    return shares, across, down


@compiled(error_model="numpy")
def uncovered(outlines: Floats, depths: Floats, existence: Floats, clearance: float) -> Floats:
    """The (c, n) share of each outline that nobody at least `clearance` nearer covers.

    `existence` is the probability that each person is there at all.
    """
    clear = np.ones(depths.shape)
    for camera in range(len(outlines)):
        edges, depth = outlines[camera], depths[camera]
        for far in range(len(edges)):
            area = (edges[far, 1] - edges[far, 0]) * (edges[far, 3] - edges[far, 2])
            for near in range(len(edges)):
                wide = min(edges[far, 1], edges[near, 1]) - max(edges[far, 0], edges[near, 0])
                if wide > 0 and 0 < depth[near] < depth[far] - clearance:
                    tall = min(edges[far, 3], edges[near, 3]) - max(edges[far, 2], edges[near, 2])
                    if tall > 0:
                        clear[camera, far] *= 1 - existence[near] * wide * tall / area
    return clear
