"""Where things are drawn: calibrated cameras where they are, the others on schematic tiles."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import cv2
import numpy as np

from camweave.core.records import Floats, Size
from camweave.site.floor import footprint
from camweave.site.site import Site

_TILE = np.array([5.0, 3.75])  # metres
_GAP = 1.5
_SQUARE = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])


@dataclass(frozen=True, eq=False)
class Station:
    """One camera in the drawing."""

    outline: Floats  # (m, 2) its footprint, or its tile
    eye: Floats  # (3,)
    aim: Floats  # (2,) the floor point that it looks at
    schematic: bool


def lay_out(site: Site) -> dict[str, Station]:
    """Tiles go in rows south of everything that is calibrated."""
    stations = {}
    for name, view in site.views.items():
        outline = _clipped(footprint(view), site.area)
        if view.model and len(outline):
            eye = view.model.position
            eye = np.append(outline.mean(0), 3.0) if eye is None else eye
            middle = view.model.to_floor(np.array([view.size]) / 2)[0]
            aim = middle if np.isfinite(middle).all() else outline.mean(0)
            stations[name] = Station(outline, eye, aim, schematic=False)
    corner = np.vstack([s.outline for s in stations.values()] or [np.zeros(2)]).min(0)
    rest = [name for name in site.views if name not in stations]
    across = max(4, round(len(rest) ** 0.5))
    for number, name in enumerate(rest):
        row, column = divmod(number, across)
        origin = corner + (_TILE + _GAP) * (column, -row - 1)
        eye = np.append(origin + _TILE * (0.5, 0), 2.5)
        stations[name] = Station(origin + _SQUARE * _TILE, eye, origin + _TILE / 2, schematic=True)
    return stations


def on_tile(station: Station, pixel: Floats, size: Size) -> Floats:
    """The points of a tile that stand for (..., 2) pixels; the picture's top is the far side."""
    share = np.clip(pixel / size, 0, 1)
    point: Floats = station.outline[0] + _TILE * (share * (1, -1) + (0, 1))
    return point


def counting_shapes(
    site: Site, stations: Mapping[str, Station], cropped: bool = False
) -> Iterator[tuple[str, str, Floats]]:
    """Each zone's and line's kind, name and (m, 2) points in the drawing.

    A camera's own lie on its tile, which with `cropped` stands for its crop; or, if it is
    calibrated and counts feet, on the floor. Others, and those of unknown scale, are left out.
    """
    for kind, named in (("zone", site.settings.zones), ("line", site.settings.lines)):
        yield from ((kind, name, np.array(points)) for name, points in named.items())
    for camera in site.counting_cameras:
        view, entry = site.views[camera], site.settings.cameras[camera]
        left, top, width, height = view.region if cropped else (0, 0, *view.size)
        for kind, drawn in (("zone", view.zones), ("line", view.lines)):
            for name, pixels in drawn.items():
                if stations[camera].schematic:
                    if entry.image_size:
                        within = pixels - (left, top)
                        yield kind, name, on_tile(stations[camera], within, (width, height))
                elif view.model and entry.anchor == "feet":
                    points = view.model.to_floor(pixels)
                    if np.isfinite(points).all():
                        yield kind, name, points


def _clipped(outline: Floats, area: "Floats | None") -> Floats:
    """The part of a footprint within the area's convex hull, unless that is nothing."""
    if area is None or not len(outline):
        return outline
    hull = cv2.convexHull((area - area[0]).astype(np.float32))
    size, shared = cv2.intersectConvexConvex((outline - area[0]).astype(np.float32), hull)
    return np.reshape(shared, (-1, 2)) + area[0] if size > 0 else outline
