"""The shapes under `zones:` and `lines:`."""

from typing import Annotated

from pydantic import AfterValidator

Point = tuple[float, float]


def _has_area(corners: tuple[Point, ...]) -> tuple[Point, ...]:
    if len(corners) < 3:
        raise ValueError("a polygon needs three or more corners")
    sides = [(x - corners[0][0], y - corners[0][1]) for x, y in corners]
    if not any(abs(ax * by - ay * bx) > 1e-9 for ax, ay in sides for bx, by in sides):
        raise ValueError("the corners lie on one line, so the polygon holds nothing")
    return corners


def _has_length(ends: tuple[Point, Point]) -> tuple[Point, Point]:
    if ends[0] == ends[1]:
        raise ValueError("the line's two ends are the same point")
    return ends


Zone = Annotated[tuple[Point, ...], AfterValidator(_has_area)]
Line = Annotated[tuple[Point, Point], AfterValidator(_has_length)]
