"""The compiled loops for where people appear in the pictures, and who hides whom.

An outline is the left, right, top and bottom edge, in ideal pixels: those of a pinhole or an
equidistant fisheye without distortion. Arrays are by camera, then by person.
"""

import math

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.compiled import compiled

_NEAREST = 0.05  # metres of depth
_STEP = 1e-3  # metres, of a finite difference


@compiled(error_model="numpy")
def project_people(
    poses: Floats,
    matrices: Floats,
    fields: Floats,
    eyes: Floats,
    positions: Floats,
    heights: Floats,
    levels: Floats,
    radii: Floats,
) -> tuple[Floats, Floats]:
    """Outlines, and distances that are negative where the lens faces away.

    `fields` is how far from its axis each fisheye sees, and 0 for a pinhole. A body is rings of
    `radii` at `levels`.
    """
    edges = np.empty((len(poses), len(heights), 4))
    distances = np.empty((len(poses), len(heights)))
    for camera in range(len(poses)):
        pose, matrix, field, eye = poses[camera], matrices[camera], fields[camera], eyes[camera]
        for person in range(len(heights)):
            x, y = positions[camera, person, 0], positions[camera, person, 1]
            left, right, top, bottom = math.inf, -math.inf, math.inf, -math.inf
            for ring in range(len(levels)):
                z, steps = levels[ring] * heights[person], radii[ring] / _STEP
                u, v = _pixel(pose, matrix, field, x, y, z)
                u_east, v_east = _pixel(pose, matrix, field, x + _STEP, y, z)
                u_north, v_north = _pixel(pose, matrix, field, x, y + _STEP, z)
                across = steps * math.sqrt((u_east - u) ** 2 + (u_north - u) ** 2)
                down = steps * math.sqrt((v_east - v) ** 2 + (v_north - v) ** 2)
                left, right = min(left, u - across), max(right, u + across)
                top, bottom = min(top, v - down), max(bottom, v + down)
            edges[camera, person, 0], edges[camera, person, 1] = left, right
            edges[camera, person, 2], edges[camera, person, 3] = top, bottom
            z = heights[person] / 2
            distance = math.sqrt((x - eye[0]) ** 2 + (y - eye[1]) ** 2 + (z - eye[2]) ** 2)
            facing = _seen(pose, 2, x, y, z) > (distance * math.cos(field) if field else 0.0)
            distances[camera, person] = distance if facing else -distance
    return edges, distances


@compiled(error_model="numpy")
def _pixel(
    pose: Floats, matrix: Floats, field: float, x: float, y: float, z: float
) -> tuple[float, float]:
    right, down, depth = _seen(pose, 0, x, y, z), _seen(pose, 1, x, y, z), _seen(pose, 2, x, y, z)
    scale = 1 / max(depth, _NEAREST)
    if field:
        aside = max(math.sqrt(right * right + down * down), 1e-9)
        scale = math.atan2(aside, depth) / aside
    u = scale * (matrix[0, 0] * right + matrix[0, 1] * down) + matrix[0, 2]
    return u, scale * matrix[1, 1] * down + matrix[1, 2]


@compiled(error_model="numpy")
def _seen(pose: Floats, axis: int, x: float, y: float, z: float) -> float:
    metres: float = pose[axis, 0] * x + pose[axis, 1] * y + pose[axis, 2] * z + pose[axis, 3]
    return metres


@compiled(error_model="numpy")
def framing(outlines: Floats, borders: Floats) -> tuple[Floats, Floats, Floats]:
    """The share of each outline in its picture, and its base across and down it, from 0 to 1."""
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
