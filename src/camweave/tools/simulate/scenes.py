"""The scenes: where the cameras hang in the building, and how people move through it."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Size
from camweave.site.settings.site import Link
from camweave.tools.simulate.events import Event


class Mount(NamedTuple):
    """A camera with square pixels, no distortion and a level horizon."""

    place: str
    eye: tuple[float, float, float]
    aim: tuple[float, float]  # the floor point in the middle of the picture
    field_degrees: float = 72.0  # from left to right

    def intrinsics(self, size: Size) -> Floats:
        focal = size[0] / 2 / np.tan(np.radians(self.field_degrees) / 2)
        return np.array([[focal, 0, size[0] / 2], [0, focal, size[1] / 2], [0, 0, 1]])

    def rotation(self) -> Floats:
        """Its rows are the camera's right, down and forward in the map."""
        forward = np.append(self.aim, 0.0) - self.eye
        right = np.cross(forward, (0, 0, 1))
        axes = np.array([right, np.cross(forward, right), forward])
        unit: Floats = axes / np.linalg.norm(axes, axis=1, keepdims=True)
        return unit

    def projection(self, size: Size) -> Floats:
        """The (3, 4) matrix from the map to pixels; its third row gives depth in metres."""
        rotation = self.rotation()
        return self.intrinsics(size) @ np.column_stack([rotation, -rotation @ self.eye])


@dataclass(frozen=True)
class Scene:
    cameras: dict[str, Mount]
    size: Size
    fps: float
    seconds: float  # unless another length is asked for
    people: int  # at most this many are inside at once
    arrival_seconds: float  # the mean time from one arrival to the next, while there is room
    routes: tuple[tuple[str, ...], ...]  # the spots of each kind of visit; they are taken in turn
    links: tuple[Link, ...] = ()
    events: tuple[Event, ...] = ()  # they befall every camera's pictures


_LOBBY_EAST = Mount("lobby", (8.7, 6.2, 3.9), (4.2, 3.6))
_LOBBY_WEST = Mount("lobby", (0.3, 0.9, 3.9), (4.6, 3.9))
_GALLERY = Mount("gallery", (7.2, 11.5, 3.7), (13.2, 13.0), 62)
_CAFE = Mount("cafe", (19.6, 6.7, 3.9), (15.6, 3.2))

_TO_GALLERY = Link(between=("lobby_west", "gallery"), seconds=5.0, spread=1.0)
_TO_CAFE = Link(between=("gallery", "cafe"), seconds=3.0, spread=1.0)

SCENES = {
    "building": Scene(
        {"lobby_east": _LOBBY_EAST, "lobby_west": _LOBBY_WEST, "gallery": _GALLERY, "cafe": _CAFE},
        size=(560, 420),
        fps=8,
        seconds=64,
        people=8,
        arrival_seconds=3.0,
        routes=(
            ("street", "desk", "counter", "garden"),
            ("garden", "counter", "sofa", "street"),
            ("street", "notices", "tables", "counter", "hall", "street"),
            ("street", "sofa", "desk", "street"),
            ("garden", "tables", "desk", "street"),
            ("street", "hall", "counter", "garden"),
        ),
        links=(_TO_GALLERY, _TO_CAFE),
    ),
    "small": Scene(
        {"lobby_east": _LOBBY_EAST, "lobby_west": _LOBBY_WEST, "gallery": _GALLERY},
        size=(320, 240),
        fps=6,
        seconds=32,
        people=3,
        arrival_seconds=3.0,
        routes=(("street", "hall", "garden"),),
        links=(_TO_GALLERY,),
    ),
    "changes": Scene(
        {"lobby": _LOBBY_EAST},
        size=(320, 240),
        fps=8,
        seconds=120,
        people=2,
        arrival_seconds=2.0,
        routes=(("street", "desk", "sofa", "street"), ("street", "notices", "hall", "stairs")),
        events=(
            Event("light switch", 10, 6),
            Event("drift", 22, 5.25),
            Event("blank", 33, 1),
            Event("corrupt", 40, 0.5),
            Event("night", 46, 6),
            Event("text", 58, 6),
            Event("shake", 70, 6),
            Event("cover", 82, 5),
            Event("freeze", 95, 5),
            Event("knock", 108, math.inf),
        ),
    ),
    "lobby": Scene(
        {
            "north_east": _LOBBY_EAST,
            "south_west": _LOBBY_WEST,
            "north_west": Mount("lobby", (0.3, 6.7, 3.9), (4.5, 3.4)),
            "south_east": Mount("lobby", (8.7, 0.3, 3.9), (4.5, 3.7)),
        },
        size=(640, 480),
        fps=10,
        seconds=60,
        people=5,
        arrival_seconds=2.5,
        routes=(
            ("street", "desk", "sofa", "notices", "desk", "street"),
            ("street", "notices", "desk", "hall", "sofa", "street"),
            ("street", "sofa", "desk", "notices", "stairs"),
            ("stairs", "hall", "notices", "sofa", "desk", "street"),
        ),
    ),
}
