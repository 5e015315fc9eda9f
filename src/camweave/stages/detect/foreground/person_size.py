"""How large a standing person looks, by where their feet are in the picture."""

from collections import deque

import numpy as np

from camweave.core.records import Floats, Size
from camweave.estimation.boxes import areas, feet
from camweave.site.camera_model import CameraModel
from camweave.stages.detect.foreground.displacement import Displacements
from camweave.stages.detect.masks import Blobs, touch_edge
from camweave.stages.detect.parameters import ForegroundParameters, SizeParameters
from camweave.stages.detect.region import Region

NODE_PIXELS = 8
"""The spacing of the table's nodes."""


class PersonSize:
    """From the calibration where that knows height; otherwise learned from clean blobs that walk.

    `table` is (rows, columns, 3): the height and width of the box in pixels, and how far right the
    head is of the feet, in heights. It reaches below the picture, where feet may be. It is zero
    where nobody can stand, and None, without any calibration, until enough has been seen.
    """

    def __init__(
        self, region: Region, model: CameraModel | None, params: ForegroundParameters
    ) -> None:
        self._params, self._walked = params.sizes, params.displacement.walked_heights
        self._size = width, height = region.size
        down, across = np.indices((2 * height // NODE_PIXELS + 2, width // NODE_PIXELS + 2))
        self._nodes = NODE_PIXELS * np.stack([across, down], -1).astype(float)
        self._samples: dict[tuple[float, ...], deque[Floats]] = {}
        self._fresh = 0
        self._displacements = Displacements(params.displacement)
        self._learns = model is None or not model.knows_height
        self.table: Floats | None = None
        if model:
            pixels = region.to_picture(np.tile(self._nodes.reshape(-1, 2), 2))[:, :2]
            size = _guess_people if self._learns else _project_people
            sizes = size(model, pixels, region.scale, params.sizes)
            sizes[~np.isfinite(sizes).all(1)] = 0
            self.table = sizes.reshape(*down.shape, 3)

    def areas(self, boxes: Floats) -> Floats:
        """The area of the box of a person who stands where each of these does."""
        assert self.table is not None
        columns, rows = (feet(boxes) / NODE_PIXELS).round().astype(int).T
        product: Floats = self.table[rows, columns, 0] * self.table[rows, columns, 1]
        return product

    def learn(self, blobs: Blobs, time: float) -> None:
        """Samples are kept by place, so that someone who lingers does not outweigh the rest."""
        if not self._learns:
            return
        params, news = self._params, False
        clean = _clean(blobs, self._size, params)
        for box in clean[self._displacements.follow(clean, time)[1] >= self._walked]:
            cell = tuple(feet(box[None])[0] * params.cells // self._size)
            kept = self._samples.setdefault(cell, deque(maxlen=params.cell_samples))
            news |= not kept
            kept.append(box)
            self._fresh += 1
        if len(self._samples) >= params.min_cells and (news or self._fresh > len(self._samples)):
            self._fresh = 0
            self._refit()

    def _refit(self) -> None:
        params, cells = self._params, self._samples.values()
        boxes = np.array([sorted(kept, key=lambda box: box[3])[len(kept) // 2] for kept in cells])
        trust = np.sqrt([len(kept) for kept in cells]) * boxes[:, 3]  # small blobs are often parts
        middle = np.average(feet(boxes), axis=0, weights=trust)
        plane = _robust_plane(feet(boxes) - middle, boxes[:, 3], trust / trust.mean(), params)
        heights = plane[0] + (self._nodes - middle) @ plane[1:]
        heights = np.maximum(heights, max(0.4 * plane[0], params.clean_pixels))
        widths = heights * params.width_metres / params.height_metres
        self.table = np.stack([heights, widths, 0 * heights], -1)


def _clean(blobs: Blobs, size: Size, params: SizeParameters) -> Floats:
    """The boxes of blobs that look like one whole person."""
    boxes = blobs.boxes
    aspects = boxes[:, 2] / boxes[:, 3]
    shaped = (aspects > params.clean_aspects[0]) & (aspects < params.clean_aspects[1])
    solid = (blobs.areas > params.clean_fill * areas(boxes)) & (boxes[:, 3] >= params.clean_pixels)
    clean: Floats = boxes[shaped & solid & ~touch_edge(boxes, size)]
    return clean


def _robust_plane(
    offsets: Floats, heights: Floats, trust: Floats, params: SizeParameters
) -> Floats:
    """Height at offset zero and its slopes, by least squares reweighted for Cauchy errors.

    On a flat floor, height is linear in the feet's position. The slope across is held near zero,
    as cameras are mounted level; the slope down is held only loosely, to that of a usual camera.
    """
    design = np.column_stack([np.ones(len(heights)), offsets])
    spread = params.height_spread * np.average(heights, weights=trust)
    prior = np.diag([0, 1 / 0.02**2, 1 / 0.4**2]) * spread**2
    pull, weights = prior[2] * params.usual_slope, trust
    for _ in range(8):
        weighted = design.T * weights
        plane: Floats = np.linalg.solve(weighted @ design + prior, weighted @ heights + pull)
        weights = trust / (1 + ((heights - design @ plane) / spread) ** 2)
    return plane


def _guess_people(
    model: CameraModel, pixels: Floats, scale: Floats, params: SizeParameters
) -> Floats:
    """As `_project_people`, from the floor alone: the flatter it looks, the taller a body."""
    floor = model.to_floor(pixels)
    across, down = (model.to_floor(pixels + step) - floor for step in ((1, 0), (0, 1)))
    metres = np.hypot(*across.T)  # that a pixel spans
    foreshortening = metres**2 / np.abs(across[:, 0] * down[:, 1] - across[:, 1] * down[:, 0])
    steepness = np.minimum(foreshortening, 1) ** 2  # the squared sine of the view's dip
    upright = (1 + params.nearer * steepness) * np.sqrt(1 - steepness)
    heights = np.maximum(params.height_metres * upright, params.width_metres)
    metre = scale[0] / metres
    return np.column_stack([heights * metre, params.width_metres * metre, 0 * metre])


def _project_people(
    model: CameraModel, pixels: Floats, scale: Floats, params: SizeParameters
) -> Floats:
    """The (n, 3) table entries, at the region's `scale`, for boxes that end at `pixels`.

    From above, a box's bottom may be the head, or the side of someone who lies across the picture.
    """
    floor = model.to_floor(pixels)

    def seen(height: float, aside: tuple[float, float] = (0, 0)) -> Floats:
        points = np.column_stack([floor + aside, np.full(len(floor), height)])
        return model.to_pixels(points) * scale[:2]

    up = seen(0.01) - seen(0)
    headlong = np.clip(0.5 + np.sin(np.arctan2(up[:, 1:], up[:, :1])) / np.sqrt(2), 0, 1)
    floor += headlong * np.nan_to_num(model.to_floor(pixels, params.height_metres) - floor)
    upright, waist = seen(params.height_metres) - seen(0), params.height_metres / 2
    # The pixels across and down that a level metre can span.
    metre = 100 * np.hypot(*(seen(waist, step) - seen(waist) for step in ((0.01, 0), (0, 0.01))))
    depths, girths = params.depth_metres * metre.T, params.width_metres * metre.T
    heights = np.maximum(np.abs(upright[:, 1]) + depths[1], girths[1])
    # A slight lean shears the silhouette. Towards `max_lean` the box is widened instead.
    leans = np.where(upright[:, 1] < 0, 1, -1) * upright[:, 0] / heights
    sheared = np.clip(2 - 2 * np.abs(leans) / params.max_lean, 0, 1)
    widths = np.maximum((1 - sheared) * np.abs(upright[:, 0]) + depths[0], girths[0])
    return np.column_stack([heights, widths, sheared * leans])
