"""The markers that never change: floor, walls, cameras, footprints, zones and lines."""

from collections.abc import Iterator, Mapping

import cv2
import numpy as np
from visualization_msgs.msg import Marker

from camweave.core.records import Floats
from camweave.io.inputs.floor_plan import FloorPlan
from camweave.ros.rviz import shapes
from camweave.site.layout import Station, counting_shapes
from camweave.site.site import Site

_FLOOR = 0.2, 0.22, 0.25
_CAMERA = 0.45, 0.75, 1.0
_SCHEMATIC = 0.7, 0.7, 0.7
_ZONE = 1.0, 0.8, 0.3
_WALL = 0.85, 0.85, 0.85
_MOST_WALL_EDGES = 20_000


def site_markers(
    site: Site, stations: Mapping[str, Station], plan: FloorPlan | None
) -> Iterator[Marker]:
    corners = np.vstack([station.outline for station in stations.values()])
    low, high = corners.min(0) - 1, corners.max(0) + 1
    centre, size = (*(low + high) / 2, -0.08), (*(high - low), 0.04)
    yield shapes.solid(("floor", 0), Marker.CUBE, centre, size, _FLOOR)
    if site.area is not None:
        yield shapes.path(("floor", 1), _closed(site.area), 0.03, _WALL, 0.4)
    if plan and (edges := _wall_edges(plan)):
        yield shapes.segments(("walls", 0), edges, 0.08, _WALL)
    for number, (name, station) in enumerate(stations.items()):
        yield from _camera(number, name, station)
    for number, (kind, name, points) in enumerate(counting_shapes(site, stations)):
        yield from _named((f"{kind}s", number), name, _closed(points) if kind == "zone" else points)


def _wall_edges(plan: FloorPlan) -> list[Floats]:
    """The occupied cells' outlines, longest first. RViz's own map display fails on some drivers."""
    walls = (plan.occupancy[::-1] >= 65).astype(np.uint8)
    contours = cv2.findContours(walls, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0]
    ends: list[Floats] = []
    for contour in sorted(contours, key=lambda c: -cv2.arcLength(c, True)):
        corners = plan.to_floor(np.asarray(cv2.approxPolyDP(contour, 1.0, True), float)[:, 0] + 0.5)
        ends.extend(np.roll(np.repeat(corners, 2, axis=0), -1, axis=0))
    return ends[: 2 * _MOST_WALL_EDGES]


def _camera(number: int, name: str, station: Station) -> Iterator[Marker]:
    colour = _SCHEMATIC if station.schematic else _CAMERA
    eye, outline = station.eye, station.outline
    label = f"{name} (schematic)" if station.schematic else name
    towards = np.append(station.aim, 0) - eye
    nose = eye + 0.9 * towards / np.linalg.norm(towards)
    yield shapes.solid(("cameras", 3 * number), Marker.SPHERE, eye, (0.3, 0.3, 0.3), colour)
    yield shapes.segments(("cameras", 3 * number + 1), (eye, nose, eye, eye[:2]), 0.04, colour)
    yield shapes.text(("cameras", 3 * number + 2), label, (*eye[:2], eye[2] + 0.5), 0.45, colour)
    yield shapes.path(("footprints", 2 * number), _closed(outline), 0.02, colour, 0.35)
    yield shapes.fan(("footprints", 2 * number + 1), outline, 0.01, colour, 0.07)


def _named(key: shapes.Key, name: str, points: Floats) -> Iterator[Marker]:
    kind, number = key
    yield shapes.path((kind, 2 * number), points, 0.05, _ZONE, 0.8)
    middle = (points.min(0) + points.max(0)) / 2
    yield shapes.text((kind, 2 * number + 1), name, (*middle, 0.2), 0.35, _ZONE)


def _closed(outline: Floats) -> Floats:
    return np.vstack([outline, outline[:1]])
