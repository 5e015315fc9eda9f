"""Where a camera is, from pixels whose places on the floor are known.

A pose is six numbers: a rotation vector and a translation, from the map to the camera.
"""

import cv2
import numpy as np
from scipy.optimize import least_squares, nnls

from camweave.core.records import Floats
from camweave.site.lens import Lens, dehomogenised

_UNSEEN_PIXELS = 1e4  # the miss of a point that the lens does not show


def pose_matrix(pose: Floats) -> Floats:
    """The (3, 4) R and t."""
    return np.column_stack([cv2.Rodrigues(pose[:3].copy())[0], pose[3:6]])


def pixel_misses(pose: Floats, lens: Lens, pixels: Floats, floor: Floats) -> Floats:
    """The (2 n,) steps from `pixels` to where the camera shows the (n, 2) `floor` points."""
    matrix = pose_matrix(pose)
    misses: Floats = lens.project(floor @ matrix[:, :2].T + matrix[:, 3]) - pixels
    return np.nan_to_num(misses, nan=_UNSEEN_PIXELS).ravel()


def first_poses(lens: Lens, pixels: Floats, floor: Floats) -> list[Floats]:
    """Poses to refine; points on a plane admit two. Raises ValueError if there is none.

    OpenCV's solvers take a pinhole. They are given one that is turned to face all the points.
    """
    rays = lens.rays(pixels)
    if not np.isfinite(rays).all():
        u, v = pixels[np.isnan(rays).any(1).argmax()]
        raise ValueError(f"by its calibration, the lens shows nothing at the pixel {u:g}, {v:g}")
    facing = _facing(rays / np.linalg.norm(rays, axis=1, keepdims=True))
    flat, points = dehomogenised(rays @ facing.T), np.column_stack([floor, np.zeros(len(floor))])
    poses: list[Floats] = []
    # IPPE finds both poses, but can fail on a view straight down.
    for method in (cv2.SOLVEPNP_IPPE, cv2.SOLVEPNP_ITERATIVE) if np.isfinite(flat).all() else ():
        _, turns, shifts, _ = cv2.solvePnPGeneric(
            points, flat, np.eye(3), np.zeros(4), flags=method
        )
        for turn, shift in zip(turns, shifts, strict=True):
            if np.isfinite([turn, shift]).all():
                rotation = facing.T @ cv2.Rodrigues(turn)[0]
                poses.append(np.append(cv2.Rodrigues(rotation)[0], facing.T @ shift))
    if not poses:
        raise ValueError("no camera fits the points")
    return poses


def pose_from_points(points: Floats, lens: Lens) -> Floats:
    """The (3, 4) R and t that best bring the floor points of (n, 4) `points` onto their pixels."""
    centre = points[:, 2:].mean(0)
    given = lens, points[:, :2], points[:, 2:] - centre
    fits = [least_squares(pixel_misses, p, args=given, method="lm") for p in first_poses(*given)]
    matrix = pose_matrix(min(fits, key=lambda fit: fit.cost).x)
    matrix[:, 3] -= matrix[:, :2] @ centre
    return matrix


def _facing(rays: Floats) -> Floats:
    """A rotation whose last row is the axis of the narrowest cone around (n, 3) unit rays.

    That axis points to the nearest point of their convex hull.
    """
    weights = nnls(np.vstack([rays.T, np.ones(len(rays))]), np.array([0.0, 0, 0, 1]))[0]
    axis = weights @ rays
    aside = np.cross(np.eye(3)[np.abs(axis).argmin()], axis)
    axes = np.array([aside, np.cross(axis, aside), axis])
    unit: Floats = axes / np.linalg.norm(axes, axis=1, keepdims=True)
    return unit
