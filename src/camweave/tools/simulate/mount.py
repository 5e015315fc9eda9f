"""A simulated camera's geometry. It shares no code with the camera model that it is to test."""

from typing import NamedTuple

import numpy as np

from camweave.core.records import Bools, Floats, Size


class Mount(NamedTuple):
    """A camera with square pixels, no distortion and a level horizon.

    A pinhole measures depth along its axis. A fisheye is equidistant, and measures it along rays.
    """

    place: str
    eye: tuple[float, float, float]
    aim: tuple[float, float]  # the floor point in the middle of the picture
    field_degrees: float = 72.0  # from left to right; a fisheye's image circle is that wide
    fisheye: bool = False

    def intrinsics(self, size: Size) -> Floats:
        half = np.radians(self.field_degrees) / 2
        focal = size[0] / 2 / (half if self.fisheye else np.tan(half))
        return np.array([[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])

    def rotation(self) -> Floats:
        """Its rows are the camera's right, down and forward in the map. From above, north is up."""
        forward = np.append(self.aim, 0.0) - self.eye
        right = np.cross(forward, (0, 0, 1)) if forward[:2].any() else np.array([1.0, 0, 0])
        axes = np.array([right, np.cross(forward, right), forward])
        unit: Floats = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        return unit

    def project(self, points: Floats, size: Size, nearest: float) -> tuple[Floats, Floats, Floats]:
        """Of (..., 3) points: the pixels, the depths from `nearest` on, and the pixels a metre."""
        rotation, matrix = self.rotation(), self.intrinsics(size)
        if not self.fisheye:
            projection = matrix @ np.column_stack([rotation, -rotation @ self.eye])
            seen = points @ projection[:, :3].T + projection[:, 3]
            depths = np.maximum(seen[..., 2:], nearest)
            return seen[..., :2] / depths, depths, matrix[0, 0] / depths
        seen = (points - self.eye) @ rotation.T
        depths = np.maximum(np.linalg.norm(seen, axis=-1, keepdims=True), nearest)
        angles = np.arctan2(np.hypot(seen[..., :1], seen[..., 1:2]), seen[..., 2:])
        stretch = 1 / np.sinc(angles / np.pi)  # around the axis; outwards there is none
        scales = matrix[0, 0] / depths
        return matrix[:2, 2] + seen[..., :2] * stretch * scales, depths, np.sqrt(stretch) * scales

    def rays(self, size: Size) -> Floats:
        """(3, height, width) directions in the map, each of depth 1."""
        inverse, turn = np.linalg.inv(self.intrinsics(size)), self.rotation().T
        if self.fisheye:
            right, down, _ = _over_pixels(inverse, size)
            angles = np.hypot(right, down)
            shrink = np.sinc(angles / np.pi)
            own = np.array([right * shrink, down * shrink, np.cos(angles)])
            rays: Floats = np.einsum("ij,jhw->ihw", turn.astype(np.float32), own)
        else:
            rays = _over_pixels(turn @ inverse, size)
        rays[rays == 0] = 1e-9
        return rays

    def image_circle(self, size: Size) -> Bools:
        """The (height, width) pixels that the lens lights."""
        down, right = np.indices(size[::-1]) + 0.5 - np.reshape(size[::-1], (2, 1, 1)) / 2
        lit: Bools = np.hypot(right, down) <= (size[0] / 2 if self.fisheye else np.inf)
        return lit


def _over_pixels(matrix: Floats, size: Size) -> Floats:
    """The (3, height, width) product of a matrix and the middle of each pixel."""
    columns, rows = (np.arange(n, dtype=np.float32) + 0.5 for n in size)
    single = matrix.astype(np.float32)
    return np.array([a * columns + (b * rows + c)[:, None] for a, b, c in single])
