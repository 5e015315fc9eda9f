"""One simulated camera: the truth about what it sees, its picture, and a detector's boxes."""

from functools import cache, cached_property
from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Bools, Detections, Floats, Image, Ints, Size
from camweave.estimation.boxes import coverage
from camweave.tools.simulate.backdrop import backdrop
from camweave.tools.simulate.building import PLANTS, bgr
from camweave.tools.simulate.figures import Rods
from camweave.tools.simulate.mount import Mount

_NOISE = 2.0  # grey levels
_NEAREST = 0.3  # metres
_WELL_SEEN = 0.7  # the share of a body that must be in view for it to be scored
_FEATURES = 32


class Sight(NamedTuple):
    """The people who are at least partly in one camera's view, were nobody in front of them."""

    rows: Ints  # (n,) which of the bodies
    boxes: Floats  # (n, 4) cut to the picture; of the part in view, where not `scored`
    scored: Bools  # (n,) most of the body is in the picture, and not behind walls or furniture
    visible: Floats  # (n,) the share of the body in view, less what nearer people's boxes cover


class SimulatedCamera:
    def __init__(self, mount: Mount, size: Size, gains: Floats, rng: np.random.Generator) -> None:
        """`gains` are those of the three colour channels."""
        self._mount, self._size, self._rng = mount, size, rng
        self._backdrop = backdrop(mount, size)
        self._gains = gains

    def see(self, bodies: Rods) -> Sight:
        ends = self._project(bodies).reshape(len(bodies.ends), 2 * bodies.ends.shape[1], 5)
        pixels, radii, depths = ends[..., :2], ends[..., 2:3], ends[..., 3]
        shown = ((pixels >= 0) & (pixels < self._size)).all(2) & (depths > _NEAREST)
        columns, lines = pixels[shown].astype(int).T
        shown[shown] = (depths - ends[..., 4])[shown] < self._backdrop.depth[lines, columns]
        share = shown.mean(1)
        rows = np.flatnonzero(share)
        scored = share[rows] >= _WELL_SEEN
        boxed = (shown[rows] | scored[:, None])[..., None]
        low = np.maximum(np.where(boxed, (pixels - radii)[rows], np.inf).min(1), 0)
        high = np.minimum(np.where(boxed, (pixels + radii)[rows], -np.inf).max(1), self._size)
        boxes, distance = np.hstack([low, high - low]), depths[rows].mean(1)
        covered = coverage(boxes)
        clear = np.where(distance < distance[:, None], 1 - covered, 1).prod(1)
        return Sight(rows, boxes, scored, share[rows] * clear)

    def photograph(self, bodies: Rods, sight: Sight) -> Image:
        from camweave.tools.simulate.painting import paint_shadows

        empty, depth = self._empty
        image = empty.copy()
        if len(sight.rows):
            seen = Rods(*(part[sight.rows] for part in bodies))
            feet = np.ascontiguousarray(seen.ends[..., :2].mean((1, 2)))
            paint_shadows(image, self._backdrop.floor, feet, self._patches(feet))
            self._paint(image, depth.copy(), seen)
        shift = self._rng.integers(len(image))
        return cv2.add(image, _noise(self._size)[shift : shift + len(image)], dtype=cv2.CV_8U)

    def detect(self, bodies: Rods, sight: Sight) -> Detections:
        """What a good detector would give: boxes that jitter, and fail as people are hidden."""
        found = sight.scored & (self._rng.random(len(sight.rows)) < 2 * sight.visible - 0.3)
        boxes, visible = sight.boxes[found], sight.visible[found]
        jitter = self._rng.normal(0, 0.025, boxes.shape) * np.tile(boxes[:, 2:], 2)
        # Random Fourier features: the closer two people's colours, the closer their features.
        colours = bodies.colours[sight.rows[found]] * self._gains
        waves = _waves(3 * colours.shape[1])
        features = np.cos(colours.reshape(-1, len(waves) - 1) @ waves[1:] + waves[0])
        features += self._rng.normal(0, 0.2, features.shape)
        features /= np.linalg.norm(features, axis=1, keepdims=True)
        return Detections(boxes + jitter, 0.45 + 0.5 * visible, features)

    @cached_property
    def _empty(self) -> tuple[Image, Floats]:
        """The picture and its depth with nobody in it."""
        image = np.minimum(self._backdrop.image * self._gains, 255).astype(np.uint8)
        depth = self._backdrop.depth.copy()
        self._paint(image, depth, _leaves())
        return image, depth

    def _paint(self, image: Image, depth: Floats, bodies: Rods) -> None:
        from camweave.tools.simulate.painting import paint_rods

        rods, colours = self._project(bodies).reshape(-1, 2, 5), bodies.colours.reshape(-1, 3)
        order = np.argsort(-rods[..., 3].sum(1), kind="stable")
        order = order[(rods[order, :, 3] > _NEAREST).all(1)]
        paint_rods(image, depth, rods[order], colours[order] * self._gains)

    def _project(self, bodies: Rods) -> Floats:
        """(n, r, 2, 5): each end's column, row, radius in pixels, depth and radius in metres."""
        pixels, depths, scales = self._mount.project(bodies.ends, self._size, _NEAREST)
        radii = bodies.radii[..., None]
        return np.concatenate([pixels, scales * radii, depths, radii], -1)

    def _patches(self, feet: Floats) -> Floats:
        """The (n, 4) pixel corners of the floor within a shadow's reach."""
        points = np.insert(feet, 2, 0, axis=1)
        centres, _, scales = self._mount.project(points, self._size, _NEAREST)
        return np.hstack([centres - 0.65 * scales, centres + 0.65 * scales])


@cache
def _noise(size: Size) -> Image:
    """Two pictures' worth, from which each frame cuts its own."""
    noise = np.random.default_rng(0).normal(0, _NOISE, (2 * size[1], size[0], 1))
    return noise.round().astype(np.int8).repeat(3, 2)


@cache
def _waves(colour_values: int) -> Floats:
    rng = np.random.default_rng(0)
    phases = rng.uniform(0, 2 * np.pi, _FEATURES)
    return np.vstack([phases, rng.normal(0, 1 / 250, (colour_values, _FEATURES))])


@cache
def _leaves() -> Rods:
    rng, shape = np.random.default_rng(0), (len(PLANTS), 60)
    spread = rng.normal(0, 0.16, (*shape, 2))
    tips = np.dstack([spread, rng.uniform(0.9, 1.6, shape) - np.linalg.norm(spread, axis=2)])
    stalks = (tips - (0, 0, 0.4)) * (0.25, 0.25, 0.55) + (0, 0, 0.3)
    ends = np.stack([stalks, tips], 2) + np.insert(PLANTS, 2, 0, axis=1)[:, None, None]
    colours = bgr("4c8746") * rng.uniform(0.65, 1.25, (*shape, 1))
    return Rods(ends, np.broadcast_to((0.012, 0.04), (*shape, 2)), colours)
