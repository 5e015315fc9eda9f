"""The map between a camera's pixels and the floor."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from camweave.core.records import Floats, Size
from camweave.site.lens import Lens, dehomogenised


@dataclass(frozen=True, eq=False)
class CameraModel:
    """A calibrated camera.

    `projection` is (3, 4), from the map to a pinhole's pixels, signed so that depth is positive in
    front. With a `lens`, that pinhole has the lens's matrix. A homography says nothing about
    height: its z column is NaN.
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
        if self.lens:  # a fisheye's rays may have a depth of zero or less
            seen = self.lens.rays(pixels) @ self.lens.matrix.T
        else:
            seen = np.column_stack([pixels, np.ones(len(pixels))])
        return dehomogenised(seen @ np.linalg.inv(plane).T)

    def to_pixels(self, points: Floats) -> Floats:
        """The (n, 2) pixels of (n, 2) floor points or (n, 3) map points; NaN if not in the lens."""
        matrix = self.projection if points.shape[1] == 3 else self.projection[:, [0, 1, 3]]
        if self.lens:
            matrix = np.linalg.inv(self.lens.matrix) @ matrix
        seen = points @ matrix[:, :-1].T + matrix[:, -1]
        return self.lens.project(seen) if self.lens else dehomogenised(seen)

    def floor_jacobian(self, pixels: Floats) -> Floats:
        """The (n, 2, 2) metres on the floor for each pixel right and each pixel down."""
        steps = np.array([[0.0, 0.0], [0.5, 0.0], [0.0, 0.5]])
        points = self.to_floor((pixels[:, None] + steps).reshape(-1, 2)).reshape(-1, 3, 2)
        jacobian: Floats = 2 * (points[:, 1:] - points[:, :1]).transpose(0, 2, 1)
        return jacobian

    def floor_resolution(self, pixels: Floats) -> Floats:
        """The metres that each pixel spans on the floor where that is least: across the view."""
        (a, b), (c, d) = self.floor_jacobian(pixels).transpose(1, 2, 0)
        least: Floats = np.abs(np.hypot(a + d, c - b) - np.hypot(a - d, c + b)) / 2
        return least  # the smaller singular value; NumPy's SVD refuses NaN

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
    zones: Mapping[str, Floats] = field(default_factory=dict)  # the same, by name
    lines: Mapping[str, Floats] = field(default_factory=dict)  # each (2, 2) pixels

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
        zones, lines = (
            {name: pixels * (across, down) for name, pixels in named.items()}
            for named in (self.zones, self.lines)
        )
        model = self.model and self.model.scaled(across, down)
        return View(self.name, size, model, crop, ignore, zones, lines)
