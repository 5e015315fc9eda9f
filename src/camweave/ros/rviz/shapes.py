"""RViz markers from points, colours and text."""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from camweave.core.records import Floats
from camweave.ros.messages.names import FRAME

Colour = tuple[float, float, float]
Key = tuple[str, int]
"""A marker's namespace and id."""
Coordinates: TypeAlias = "Sequence[float] | Floats"


def solid(key: Key, kind: int, at: Coordinates, size: Coordinates, colour: Colour) -> Marker:
    marker = _marker(key, kind, colour)
    marker.pose.position = _point(at)
    marker.scale = Vector3(x=float(size[0]), y=float(size[1]), z=float(size[2]))
    return marker


def text(key: Key, words: str, at: Coordinates, height: float, colour: Colour) -> Marker:
    # RViz 2 reads scale.x as the width of a space.
    marker = solid(key, Marker.TEXT_VIEW_FACING, at, (height / 3, 0, height), colour)
    marker.text = words
    return marker


def path(
    key: Key, points: Iterable[Coordinates], width: float, colour: Colour, alpha: float = 1.0
) -> Marker:
    marker = _marker(key, Marker.LINE_STRIP, colour, alpha)
    marker.points = list(map(_point, points))
    marker.scale.x = width
    return marker


def segments(
    key: Key, ends: Iterable[Coordinates], width: float, colour: Colour, alpha: float = 1.0
) -> Marker:
    marker = path(key, ends, width, colour, alpha)
    marker.type = Marker.LINE_LIST
    return marker


def fan(key: Key, outline: Floats, z: float, colour: Colour, alpha: float) -> Marker:
    """A filled convex outline."""
    marker = _marker(key, Marker.TRIANGLE_LIST, colour, alpha)
    corners = (outline[i] for n in range(1, len(outline) - 1) for i in (0, n, n + 1))
    marker.points = [_point((x, y, z)) for x, y in corners]
    marker.scale = Vector3(x=1.0, y=1.0, z=1.0)
    return marker


def deletion(key: Key) -> Marker:
    marker = _marker(key, Marker.ARROW, (0, 0, 0))
    marker.action = Marker.DELETE
    return marker


def _marker(key: Key, kind: int, colour: Colour, alpha: float = 1.0) -> Marker:
    red, green, blue = map(float, colour)
    marker = Marker(ns=key[0], id=key[1] % 2**31, type=kind)
    marker.header.frame_id = FRAME
    marker.color = ColorRGBA(r=red, g=green, b=blue, a=float(alpha))
    return marker


def _point(at: Coordinates) -> Point:
    """Points without a height lie just above the floor, so that the floor does not hide them."""
    return Point(x=float(at[0]), y=float(at[1]), z=float(at[2]) if len(at) > 2 else 0.03)
