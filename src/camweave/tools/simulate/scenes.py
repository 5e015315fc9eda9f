"""The scenes: where the cameras hang in the building, and how people move through it."""

import math
from dataclasses import dataclass

from camweave.core.records import Size
from camweave.site.settings.site import Link
from camweave.tools.simulate.events import Event
from camweave.tools.simulate.mount import Mount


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
    calibrated: bool = True  # whether the site file says where the cameras are
    cast: float = 0.1  # the most by which a camera's colour channel is too strong or too weak
    exposures: tuple[float, ...] = (0.95,)  # the cameras' gains, taken in turn


_LOBBY_EAST = Mount("lobby", (8.7, 6.2, 3.9), (4.2, 3.6))
_LOBBY_WEST = Mount("lobby", (0.3, 0.9, 3.9), (4.6, 3.9))
_GALLERY = Mount("gallery", (7.2, 11.5, 3.7), (13.2, 13.0), 62)
_CAFE = Mount("cafe", (19.6, 6.7, 3.9), (15.6, 3.2))
_LOBBY_ROUTES = (
    ("street", "desk", "sofa", "notices", "desk", "street"),
    ("street", "notices", "desk", "hall", "sofa", "street"),
    ("street", "sofa", "desk", "notices", "stairs"),
    ("stairs", "hall", "notices", "sofa", "desk", "street"),
)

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
    "rooms": Scene(
        {
            "lobby": _LOBBY_WEST,
            "desk": Mount("lobby", (8.6, 2.2, 1.9), (4.0, 3.6), 75),
            "gallery": _GALLERY,
        },
        size=(320, 240),
        fps=8,
        seconds=60,
        people=2,
        arrival_seconds=6.0,
        routes=(
            ("street", "sofa", "desk", "counter", "hall", "desk", "notices", "street"),
            ("garden", "hall", "notices", "desk", "tables", "sofa", "street"),
        ),
        events=(Event("drift", 20, 15),),
        calibrated=False,
        cast=0.25,
        exposures=(0.95, 0.55, 1.15),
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
        routes=_LOBBY_ROUTES,
    ),
    "ceiling": Scene(
        {
            "ceiling_fisheye": Mount("lobby", (4.2, 3.8, 3.2), (4.2, 3.8), 185, fisheye=True),
            "wall_fisheye": Mount("lobby", (4.0, 6.8, 2.8), (4.0, 3.0), 185, fisheye=True),
            "ceiling_pinhole": Mount("lobby", (5.0, 3.2, 4.1), (5.0, 3.2), 110),
            "wall_pinhole": _LOBBY_EAST,
        },
        size=(640, 640),
        fps=8,
        seconds=60,
        people=5,
        arrival_seconds=2.5,
        routes=_LOBBY_ROUTES,
    ),
}
