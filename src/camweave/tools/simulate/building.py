"""The simulated building: a lobby, a gallery and a cafe, joined by passages that no camera sees.

Everything is a block with sides along the map's axes. Lengths are metres; colours are RGB hex.
"""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats

Rectangle = tuple[float, float, float, float]
"""West, south, east and north edge."""

WALL_HEIGHT = 4.2
EXTENT: Rectangle = -2.6, -0.6, 22.6, 15.2
_DOOR_HEIGHT = 2.4


class Block(NamedTuple):
    floor: Rectangle
    bottom: float
    top: float
    colour: str
    glows: bool = False


class Room(NamedTuple):
    floor: Rectangle
    colour: str
    tile: tuple[float, float]


class Spot(NamedTuple):
    """Somewhere to walk to, and the longest stay there in seconds."""

    x: float
    y: float
    stay: float = 0.0


ROOMS = (
    Room((0, 0, 9, 7), "d5d1c8", (1.0, 1.0)),  # lobby
    Room((4.6, 11, 18, 14.6), "c3c9cc", (1.2, 0.6)),  # gallery
    Room((11, 0, 20, 7), "d6bf9c", (1.8, 0.2)),  # cafe
    Room((4.6, 7, 6.6, 11), "c3c9cc", (1.2, 0.6)),
    Room((16, 7, 18, 11), "c3c9cc", (1.2, 0.6)),
    Room((-2, 0, 0, 7), "bdbbb5", (0.5, 0.5)),
    Room((20, 0, 22, 7), "bdbbb5", (0.5, 0.5)),
)
SPOTS = {
    "street": Spot(-1.1, 6.5),
    "garden": Spot(21.1, 6.5),
    "stairs": Spot(5.6, 10.4),
    "desk": Spot(6.9, 2.9, 2.5),
    "sofa": Spot(3.6, 2.2, 1.5),
    "notices": Spot(2.4, 5.2, 1.5),
    "hall": Spot(4.6, 3.4),
    "counter": Spot(15.2, 2.3, 2.5),
    "tables": Spot(14.0, 3.9, 1.0),
}
# Each with the place whose cameras see it.
ZONES = {
    "reception": ("lobby", [[5.4, 1.6], [7.8, 1.6], [7.8, 4.2], [5.4, 4.2]]),
    "queue": ("cafe", [[13.6, 1.4], [16.8, 1.4], [16.8, 3.4], [13.6, 3.4]]),
}
LINES = {
    "entrance": ("lobby", [[1.4, 6.0], [1.4, 1.0]]),
    "eastward": ("gallery", [[13.0, 14.6], [13.0, 11.0]]),
}
PLANTS = (0.55, 6.45), (0.55, 0.55), (8.45, 0.55), (11.55, 0.55), (19.45, 0.55), (17.5, 14.1)

_WALLS: tuple[tuple[Rectangle, str], ...] = (
    ((-2.2, -0.2, 22.2, 0), "e9e4da"),
    ((-2.2, 0, -2, 7), "d8d2c6"),
    ((22, 0, 22.2, 7), "d8d2c6"),
    ((-2.2, 7, 4.6, 7.2), "e9e4da"),
    ((6.6, 7, 16, 7.2), "e9e4da"),
    ((18, 7, 22.2, 7.2), "e9e4da"),
    ((-0.2, 0, 0, 2.4), "e9e4da"),
    ((-0.2, 4.4, 0, 7), "e9e4da"),
    ((9, 0, 9.2, 7), "a9bfc2"),
    ((10.8, 0, 11, 7), "b7c4a6"),
    ((20, 0, 20.2, 2.4), "e9e4da"),
    ((20, 4.4, 20.2, 7), "e9e4da"),
    ((4.4, 7.2, 4.6, 14.8), "eceae5"),
    ((18, 7.2, 18.2, 14.8), "dcc3b0"),
    ((4.6, 14.6, 18, 14.8), "eceae5"),
    ((6.6, 7.2, 6.8, 11), "eceae5"),
    ((15.8, 7.2, 16, 11), "eceae5"),
    ((6.8, 10.8, 15.8, 11), "eceae5"),
)
_DOORWAYS: tuple[Rectangle, ...] = (
    (-0.2, 2.4, 0, 4.4),
    (20, 2.4, 20.2, 4.4),
    (4.6, 7, 6.6, 7.2),
    (16, 7, 18, 7.2),
    (16, 10.8, 18, 11),
)
_OAK, _DARK, _WHITE = "a97f52", "4a4b50", "f1efea"
_PAINTS = "d9a441", "4f7ea8", "c4604a", "5f9478", "8c6f9e", "e2cfa5"


def bgr(colour: str) -> Floats:
    return np.array(list(bytes.fromhex(colour))[::-1], np.float32)


def blocks() -> list[Block]:
    return [*_shell(), *_furniture(), *_hangings()]


def _shell() -> Iterator[Block]:
    for floor, colour in _WALLS:
        yield Block(floor, 0, WALL_HEIGHT, colour)
        yield Block(_grown(floor, 0.015), 0, 0.12, "8b8378")
    for floor in _DOORWAYS:
        yield Block(floor, _DOOR_HEIGHT, WALL_HEIGHT, "e9e4da")
        yield Block(_grown(floor, 0.03), _DOOR_HEIGHT - 0.08, _DOOR_HEIGHT + 0.02, _DARK)


def _furniture() -> Iterator[Block]:
    yield from _counter((7.9, 1.7, 8.5, 4.3), _WHITE, _OAK)
    yield Block((8.2, 2.3, 8.25, 2.8), 1.05, 1.4, _DARK)
    yield from _counter((13.3, 0.5, 17.3, 1.2), "55706b", _WHITE)
    yield Block((13.6, 0.6, 14.3, 1.0), 1.05, 1.5, "9a9da3")
    yield Block((16.2, 0.6, 17.0, 1.1), 1.05, 1.25, "e2cfa5")
    yield Block((2.4, 0.05, 4.8, 0.9), 0.08, 0.42, "6d8794")
    yield Block((2.4, 0.05, 4.8, 0.3), 0.42, 0.85, "62798a")
    for west in (2.2, 4.8):
        yield Block((west, 0.05, west + 0.2, 0.9), 0.08, 0.62, "62798a")
    for y in (2.0, 3.8, 5.6):
        yield from _table((11.7, y - 0.4, 12.5, y + 0.4), 0.74, _WHITE)
        yield from _table((11.15, y - 0.18, 11.5, y + 0.18), 0.45, "c4604a")
    for west in (10.0, 13.6):
        yield from _table((west, 14.1, west + 1.6, 14.5), 0.45, _OAK)
    for x, y in PLANTS:
        yield Block(_grown((x, y, x, y), 0.2), 0, 0.45, "7d7468")


def _counter(floor: Rectangle, body: str, top: str) -> Iterator[Block]:
    yield Block(floor, 0, 1.0, body)
    yield Block(_grown(floor, 0.06), 1.0, 1.05, top)


def _table(floor: Rectangle, height: float, colour: str) -> Iterator[Block]:
    yield Block(floor, height - 0.05, height, colour)
    west, south, east, north = _grown(floor, -0.05)
    for x, y in ((west, south), (west, north), (east, south), (east, north)):
        yield Block(_grown((x, y, x, y), 0.02), 0, height - 0.05, _DARK)


def _hangings() -> Iterator[Block]:
    """Windows and paintings, each given by the line where it meets its wall."""
    for west in (1.2, 3.4, 5.6):
        yield Block(_grown((west, 0, west + 1.9, 0), 0.02), 1.1, 3.0, _DARK)
        for pane in (west + 0.07, west + 1.01):
            yield Block(_grown((pane, 0, pane + 0.82, 0), 0.03), 1.16, 2.94, "cfe6f5", glows=True)
    paintings = [
        *((x, 14.6, x + 1.4, 14.6) for x in (8.2, 10.4, 14.6, 14.8)),
        *((x, 11, x + 1.4, 11) for x in (9.4, 11.6, 13.8)),
        *((11, y, 11, y + 1.2) for y in (1.4, 3.2, 5.0)),
        (1.4, 7, 3.4, 7),
        (9, 2.0, 9, 4.0),
        (18, 12.0, 18, 13.6),
        (14.2, 0, 16.4, 0),
    ]
    for number, line in enumerate(paintings):
        yield Block(_grown(line, 0.03), 1.3, 2.3, _DARK)
        start, end = np.array(line).reshape(2, 2)
        shares = 0.04, 0.25 + 0.1 * (number % 3), 0.7, 0.96
        for stripe, (a, b) in enumerate(pairwise(start + s * (end - start) for s in shares)):
            paint = _PAINTS[(number + stripe * (1 + number % 2)) % len(_PAINTS)]
            yield Block(_grown((a[0], a[1], b[0], b[1]), 0.035), 1.35, 2.25, paint)


def _grown(floor: Rectangle, margin: float) -> Rectangle:
    west, south, east, north = floor
    return west - margin, south - margin, east + margin, north + margin
