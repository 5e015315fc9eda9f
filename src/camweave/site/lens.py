"""Lenses: the map between pixels and directions in the camera's frame.

A lens is an ideal projection, then a polynomial distortion, then the camera matrix. An *ideal*
pixel is where a point would be without the distortion.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import cv2
import numpy as np

from camweave.core.records import Floats

# A calibration does not say where the image circle ends. Few lenses see further from the axis.
_WIDEST_FISHEYE = np.radians(110)


@dataclass(frozen=True, eq=False)
class Lens:
    """A pinhole with OpenCV's distortion: ROS's `plumb_bob` and `rational_polynomial`."""

    matrix: Floats  # (3, 3)
    distortion: Floats  # OpenCV's coefficients

    def rays(self, pixels: Floats) -> Floats:
        """The (n, 3) directions of (n, 2) pixels, of any length; NaN where the lens shows none."""
        return self._lift(self._straighten(self._normalised(pixels)))

    def project(self, points: Floats) -> Floats:
        """The (n, 2) pixels of (n, 3) points; NaN where the lens does not show them."""
        return self._pixels(self._bend(self._flatten(points)))

    def undistort(self, pixels: Floats) -> Floats:
        return self._pixels(self._straighten(self._normalised(pixels)))

    def distort(self, ideal: Floats) -> Floats:
        return self._pixels(self._bend(self._normalised(ideal)))

    def keys(self) -> dict[str, Any]:
        """As the site file has it."""
        distortion = np.trim_zeros(self.distortion, "b").round(9).tolist()
        distortion += [0.0] * (5 - len(distortion))
        return {"K": self.matrix.round(9).tolist(), "dist": distortion}

    @cached_property
    def reach(self) -> float:
        """The ideal radius, in focal lengths, past which the polynomial folds back on itself."""
        radii = np.linspace(0, 5, 1001)
        growing = np.diff(self._polynomial(np.column_stack([radii, 0 * radii]))[:, 0]) > 0
        return float("inf") if growing.all() else float(radii[growing.argmin()])

    def _normalised(self, pixels: Floats) -> Floats:
        normalised: Floats = (pixels - self.matrix[:2, 2]) @ self._per_pixel.T
        return normalised

    def _pixels(self, normalised: Floats) -> Floats:
        pixels: Floats = normalised @ self.matrix[:2, :2].T + self.matrix[:2, 2]
        return pixels

    def _flatten(self, points: Floats) -> Floats:
        return dehomogenised(points)

    def _lift(self, ideal: Floats) -> Floats:
        return np.column_stack([ideal, np.ones(len(ideal))])

    def _bend(self, ideal: Floats) -> Floats:
        shown = (ideal**2).sum(1, keepdims=True) <= self.reach**2
        return np.where(shown, self._polynomial(ideal), np.nan)

    def _straighten(self, real: Floats) -> Floats:
        if not len(real):
            return real
        ideal = cv2.undistortPoints(real[:, None], np.eye(3), self._coefficients)
        return np.asarray(ideal, float)[:, 0]

    def _polynomial(self, ideal: Floats) -> Floats:
        # cv2.projectPoints gives the same, but always computes its Jacobian too.
        k1, k2, p1, p2, k3, k4, k5, k6 = self._coefficients.tolist()
        x, y = ideal.T
        r2 = x * x + y * y
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        return np.column_stack(
            [
                x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
                y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y),
            ]
        )

    @cached_property
    def _coefficients(self) -> Floats:
        return np.append(self.distortion, np.zeros(8))[:8]

    @cached_property
    def _per_pixel(self) -> Floats:
        return np.asarray(np.linalg.inv(self.matrix[:2, :2]), float)


class Fisheye(Lens):
    """Kannala and Brandt's model, ROS's `equidistant`: the ideal radius is the angle to the axis.

    `cv2.fisheye` has the same polynomial, but divides by depth, and so ends at 90 degrees.
    """

    def keys(self) -> dict[str, Any]:
        distortion = self._coefficients[:4].round(9).tolist()
        return super().keys() | {"dist": distortion, "distortion_model": "equidistant"}

    @cached_property
    def reach(self) -> float:
        return min(super().reach, float(_WIDEST_FISHEYE))

    def _flatten(self, points: Floats) -> Floats:
        x, y, depth = points.T
        angles, around = np.arctan2(np.hypot(x, y), depth), np.arctan2(y, x)
        return np.column_stack([angles * np.cos(around), angles * np.sin(around)])

    def _lift(self, ideal: Floats) -> Floats:
        angles = np.hypot(*ideal.T)[:, None]
        return np.hstack([ideal * np.sinc(angles / np.pi), np.cos(angles)])

    def _straighten(self, real: Floats) -> Floats:
        radii = np.hypot(*real.T)[:, None]
        angles = np.interp(radii, *self._profile, right=np.nan)
        ideal: Floats = real * angles / np.maximum(radii, 1e-12)
        return ideal

    def _polynomial(self, ideal: Floats) -> Floats:
        k1, k2, k3, k4 = self._coefficients[:4].tolist()
        r2 = (ideal**2).sum(1, keepdims=True)
        real: Floats = ideal * (1 + r2 * (k1 + r2 * (k2 + r2 * (k3 + r2 * k4))))
        return real

    @cached_property
    def _profile(self) -> tuple[Floats, Floats]:
        """Real radii and their angles, close enough together to interpolate between."""
        angles = np.linspace(0, self.reach, 2048)
        return self._polynomial(np.column_stack([angles, 0 * angles]))[:, 0], angles


def dehomogenised(points: Floats) -> Floats:
    """(n, 3) points over their last coordinate; NaN where that is not positive."""
    depth = points[:, 2:]
    divided: Floats = points[:, :2] / np.where(depth > 1e-12, depth, np.nan)
    return divided
