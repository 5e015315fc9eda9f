"""The map between a camera's pixels and the floor."""

from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from camweave.core.records import Floats, Size


@dataclass(frozen=True, eq=False)
class Lens:
    """OpenCV's pinhole distortion, as a map between real and distortion-free pixels."""

    matrix: Floats  # (3, 3)
    distortion: Floats  # OpenCV's coefficients

    def undistort(self, pixels: Floats) -> Floats:
        if not len(pixels):
            return pixels
        points = np.ascontiguousarray(pixels, float)[:, None]
        ideal = cv2.undistortPoints(points, self.matrix, self.distortion, P=self.matrix)
        return np.asarray(ideal, float)[:, 0]

    def distort(self, pixels: Floats) -> Floats:
        """NaN far outside the picture, where the polynomial folds back into it."""
        rays = (pixels - self.matrix[:2, 2]) / np.diag(self.matrix)[:2]
        real = self._bend(rays) * np.diag(self.matrix)[:2] + self.matrix[:2, 2]
        return np.where((rays**2).sum(1, keepdims=True) < self._reach**2, real, np.nan)

    def _bend(self, rays: Floats) -> Floats:
        # cv2.projectPoints gives the same, but always computes its Jacobian too.
        k1, k2, p1, p2, k3, k4, k5, k6 = self._coefficients
        x, y = rays.T
        r2 = x * x + y * y
        radial = (1 + r2 * (k1 + r2 * (k2 + r2 * k3))) / (1 + r2 * (k4 + r2 * (k5 + r2 * k6)))
        return np.column_stack(
            [
                x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
                y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y),
            ]
        )

    @cached_property
    def _coefficients(self) -> list[float]:
        return [*map(float, self.distortion), *[0.0] * 8][:8]

    @cached_property
    def _reach(self) -> float:
        radii = np.linspace(0, 5, 1001)
        growing = np.diff(self._bend(np.column_stack([radii, 0 * radii]))[:, 0]) > 0
        return float("inf") if growing.all() else float(radii[growing.argmin()])


@dataclass(frozen=True, eq=False)
class CameraModel:
    """A calibrated camera.

    `projection` is (3, 4), from the map to distortion-free pixels, signed so that depth is
    positive in front. A homography says nothing about height: its z column is NaN.
    """

    projection: Floats
    lens: Lens | None = None

    @cached_property
    def knows_height(self) -> bool:
        return bool(np.isfinite(self.projection).all())

    @cached_property
    def position(self) -> "Floats | None":
        """The (3,) optical centre in the map, where height is known."""
        if not self.knows_height:
            return None
        return -np.linalg.solve(self.projection[:, :3], self.projection[:, 3])

    def to_floor(self, pixels: Floats, height: float = 0.0) -> Floats:
        """Where (n, 2) pixels' rays meet the level at `height`; NaN where they never do."""
        plane = self.projection[:, [0, 1, 3]]
        if height:
            plane[:, 2] += height * self.projection[:, 2]
        ideal = self.lens.undistort(pixels) if self.lens else pixels
        return _project(np.linalg.inv(plane), ideal)

    def to_pixels(self, points: Floats) -> Floats:
        """The (n, 2) pixels of (n, 2) floor points or (n, 3) map points; NaN behind the camera."""
        matrix = self.projection if points.shape[1] == 3 else self.projection[:, [0, 1, 3]]
        ideal = _project(matrix, points)
        return self.lens.distort(ideal) if self.lens else ideal

    def floor_jacobian(self, pixels: Floats) -> Floats:
        """The (n, 2, 2) metres on the floor for each pixel right and each pixel down."""
        steps = np.array([[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]])
        points = self.to_floor((pixels[:, None] + steps).reshape(-1, 2)).reshape(-1, 3, 2)
        jacobian: Floats = 2 * (points[:, 1:] - points[:, :1]).transpose(0, 2, 1)
        return jacobian

    def scaled(self, across: float, down: float) -> "CameraModel":
        """The same camera for a picture that was resized by these factors."""
        scale = np.array([[across], [down], [1.0]])
        lens = self.lens and replace(self.lens, matrix=scale * self.lens.matrix)
        return CameraModel(scale * self.projection, lens)


@dataclass(frozen=True, eq=False)
class View:
    """All that a stage knows about a camera."""

    name: str
    size: Size
    model: CameraModel | None = None
    crop: tuple[int, int, int, int] | None = None
    ignore: tuple[Floats, ...] = ()  # polygons, each (n, 2) pixels

    @property
    def region(self) -> tuple[int, int, int, int]:
        """The left, top, width and height that are looked at."""
        left, top, width, height = self.crop or (0, 0, *self.size)
        return left, top, min(width, self.size[0] - left), min(height, self.size[1] - top)

    def resized(self, size: Size) -> "View":
        """The same view in a picture of another size."""
        across, down = size[0] / self.size[0], size[1] / self.size[1]
        crop = None
        if self.crop:
            left, top, width, height = np.multiply(self.crop, (across, down) * 2).round()
            crop = int(left), int(top), int(width), int(height)
        ignore = tuple(polygon * (across, down) for polygon in self.ignore)
        return View(self.name, size, self.model and self.model.scaled(across, down), crop, ignore)


def _project(matrix: Floats, points: Floats) -> Floats:
    mapped = points @ matrix[:, :-1].T + matrix[:, -1]
    depth = mapped[:, 2:]
    projected: Floats = mapped[:, :2] / np.where(depth > 1e-12, depth, np.nan)
    return projected
