"""The floor from above, laid out in pixels for the page and the video to draw."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Floats, Image, Size
from camweave.io.inputs.floor_plan import load_floor_plan
from camweave.site.layout import Station, counting_shapes
from camweave.site.site import Site

_MARGIN = 0.04  # of the longer side
_HEAT_CELLS = 360  # along the longer side
_HEAT_BLUR_METRES = 0.3


class Shape(NamedTuple):
    kind: str  # footprint, tile, area, zone or line
    name: str
    points: Floats  # (m, 2) pixels

    @property
    def label_pixel(self) -> Floats:
        """A line's first point; the middle of anything else's top."""
        (left, top), (right, _) = self.points.min(0), self.points.max(0)
        return self.points[0] if self.kind == "line" else np.array([(left + right) / 2, top])


class Eye(NamedTuple):
    name: str
    pixel: Floats  # (2,)
    degrees: float  # the way the camera looks, clockwise from east


class FloorView:
    """Fits into `limit` the floor plan, or else the area, or else where people `walked`."""

    def __init__(
        self, site: Site, stations: Mapping[str, Station], walked: Floats, limit: Size
    ) -> None:
        self._site, self._stations = site, stations
        self._plan = load_floor_plan(path) if (path := site.settings.floor_plan) else None
        shown = np.vstack(list(self._must_show(walked)))
        margin = max(_MARGIN * np.ptp(shown, axis=0).max(), 0.5)
        low, high = shown.min(0) - margin, shown.max(0) + margin
        self.scale = float((limit / (high - low)).min())  # pixels a metre
        width, height = np.maximum(self.scale * (high - low), 2).round().astype(int).tolist()
        self.size: Size = width, height
        self._corner = np.array([low[0], high[1]])

    def to_pixels(self, points: Floats) -> Floats:
        pixels: Floats = (points - self._corner) * (self.scale, -self.scale)
        return pixels

    @property
    def ruler_metres(self) -> float:
        """A round length near a twelfth of the view's longer side."""
        rough = max(self.size) / 12 / self.scale
        lengths = 10 ** np.floor(np.log10(rough)) * np.array([1, 2, 5])
        return float(lengths[lengths <= rough].max())

    def shapes(self) -> Iterator[Shape]:
        for name, station in self._stations.items():
            kind = "tile" if station.schematic else "footprint"
            yield Shape(kind, name, self.to_pixels(station.outline))
        if self._site.area is not None:
            yield Shape("area", "", self.to_pixels(self._site.area))
        for kind, name, points in counting_shapes(self._site, self._stations, cropped=True):
            yield Shape(kind, name, self.to_pixels(points))

    def eyes(self) -> Iterator[Eye]:
        for name, station in self._stations.items():
            if not station.schematic:
                eye, middle = self.to_pixels(np.array([station.eye[:2], station.aim]))
                yield Eye(name, eye, float(np.degrees(np.arctan2(*(middle - eye)[::-1]))))

    def plan_picture(self, fineness: int = 1) -> "Image | None":
        """The floor plan over the whole view, with `fineness` pixels for each of the view's."""
        if self._plan is None:
            return None
        shrink = min(fineness * self.scale * self._plan.resolution, 1)
        size = np.maximum(shrink * np.array(self._plan.image.shape[1::-1]), 1).astype(int)
        image = cv2.resize(self._plan.image, tuple(size.tolist()), interpolation=cv2.INTER_AREA)
        # OpenCV counts from the middle of the first pixel, and the plan from its corner.
        source = np.array([[0, 0], [size[0], 0], size]) - 0.5
        target = fineness * self.to_pixels(self._plan.corners[:3]) - 0.5
        matrix = cv2.getAffineTransform(source.astype(np.float32), target.astype(np.float32))
        whole = fineness * self.size[0], fineness * self.size[1]
        outside = self._plan.image[0, 0].tolist()
        return cv2.warpAffine(image, matrix, whole, borderValue=outside)

    def heat_picture(self, walked: Floats, seconds: Floats) -> Image:
        """BGRA over the whole view: the (n,) seconds spent at (n, 2) floor points, blurred."""
        cell = max(self.size) / _HEAT_CELLS
        bins = [max(round(side / cell), 1) for side in self.size]
        columns, rows = self.to_pixels(walked).T
        edges = [(0, side) for side in self.size[::-1]]
        spent = np.histogram2d(rows, columns, bins[::-1], edges, weights=seconds)[0]
        heat = cv2.GaussianBlur(spent, (0, 0), max(_HEAT_BLUR_METRES * self.scale / cell, 0.8))
        # The root keeps a corridor visible beside a spot where somebody stood for long.
        level = np.sqrt(np.maximum(heat, 0) / max(heat.max(), 1e-9))
        colours = cv2.applyColorMap((235 - 190 * level).astype(np.uint8), cv2.COLORMAP_INFERNO)
        return np.dstack([colours, (215 * np.clip(2.2 * level - 0.1, 0, 1)).astype(np.uint8)])

    def _must_show(self, walked: Floats) -> Iterator[Floats]:
        settings, stations = self._site.settings, self._stations.values()
        yield from (station.outline for station in stations if station.schematic)
        yield from map(np.array, (*settings.zones.values(), *settings.lines.values()))
        if self._plan:
            yield self._plan.corners
        elif self._site.area is not None:
            yield self._site.area
        elif not len(walked):
            yield from (station.outline for station in stations)
        if len(walked):
            # A foot near the horizon is far away: such strays must not shrink everything else.
            low, high = np.percentile(walked, (0.5, 99.5), axis=0)
            yield np.array([low, high])
            eyes = np.array([station.eye[:2] for station in stations])
            yield eyes[(np.abs(eyes - (low + high) / 2) < (high - low).max()).all(1)]
