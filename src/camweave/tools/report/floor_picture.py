"""The floor view as a picture, for the video."""

from collections.abc import Mapping

import cv2
import numpy as np

from camweave.core.records import Floats, Image, Ints
from camweave.tools.report.draw import Colour, draw_caption, person_colour
from camweave.tools.report.floor_view import FloorView

_PAPER = 251, 249, 248
_INK = 48, 35, 28
_CAMERA = 208, 111, 47
_ZONE = 0, 134, 201
_OUTLINES = {"footprint": (235, 200, 170), "area": (200, 195, 190)}
_CAMERA_SHAPE = np.array([-7 - 5j, 3 - 5j, 3 - 2j, 10 - 6j, 10 + 6j, 3 + 2j, 3 + 5j, -7 + 5j])
_FRACTION_BITS = 4  # OpenCV draws between pixels if given fixed-point numbers


class FloorPicture:
    def __init__(self, view: FloorView) -> None:
        self._view = view
        plan = view.plan_picture()
        self._empty = np.full((*view.size[::-1], 3), _PAPER, np.uint8) if plan is None else plan
        self.paper = self._empty[0, 0].copy()
        for shape in view.shapes():
            if shape.kind in ("zone", "line"):
                _line(self._empty, shape.points, _ZONE, 2, closed=True)
                draw_caption(self._empty, shape.name, _whole(shape.label_pixel), (190, 228, 250))
            elif plan is None:
                _line(self._empty, shape.points, _OUTLINES[shape.kind], 1, closed=True)
        for eye in view.eyes():
            turned = _CAMERA_SHAPE * np.exp(1j * np.radians(eye.degrees))
            corners = _fixed(eye.pixel + np.column_stack([turned.real, turned.imag]))
            cv2.fillPoly(self._empty, [corners], _CAMERA, cv2.LINE_AA, _FRACTION_BITS)
            draw_caption(self._empty, eye.name, _whole(eye.pixel + 30 * np.array([-1, 1])))

    def draw(self, trails: Mapping[int, Floats]) -> Image:
        """The floor with each person at the end of their (n, 2) trail."""
        image = self._empty.copy()
        for person, trail in trails.items():
            _line(image, self._view.to_pixels(trail), person_colour(person), 3)
        for person, trail in trails.items():
            pixel, colour = self._view.to_pixels(trail[-1]), person_colour(person)
            if (pixel >= 0).all() and (pixel < self._view.size).all():
                for radius, fill in ((9, _INK), (7, colour)):
                    cv2.circle(image, _whole(pixel), radius, fill, cv2.FILLED, cv2.LINE_AA)
                draw_caption(image, str(person), _whole(pixel + np.array([8, -8])), colour)
        return image


def _line(image: Image, pixels: Floats, colour: Colour, width: int, closed: bool = False) -> None:
    cv2.polylines(image, [_fixed(pixels)], closed, colour, width, cv2.LINE_AA, _FRACTION_BITS)


def _fixed(pixels: Floats) -> Ints:
    return np.asarray(np.round(np.clip(pixels, -1e5, 1e5) * 2**_FRACTION_BITS), np.int32)


def _whole(pixel: Floats) -> tuple[int, int]:
    column, row = np.clip(pixel, -1e5, 1e5).round()
    return int(column), int(row)
