"""Boxes, zones, lines and captions on pictures, and each person's colour."""

import colorsys
import unicodedata
from collections.abc import Sequence

import cv2
import numpy as np

from camweave.core.records import Floats, Image
from camweave.site.camera_model import View

Colour = tuple[int, int, int]
"""Blue, green and red, from 0 to 255."""

_UNKNOWN = 170, 170, 170
_INK = 20, 20, 20
_SHAPE = 60, 200, 255
_FONT = cv2.FONT_HERSHEY_SIMPLEX
# 2**32 over the golden ratio: ids that are close get hues that are far apart.
_GOLDEN_TURN = 2654435769


def person_colour(person: int) -> Colour:
    """The colour of an id, the same in RViz, the report and the video. Grey for 0."""
    if not person:
        return _UNKNOWN
    hue = int(person) * _GOLDEN_TURN % 2**32 / 2**32
    saturation, value = ((0.7, 1.0), (0.5, 1.0), (0.6, 0.85))[int(person) % 3]
    red, green, blue = (round(255 * part) for part in colorsys.hsv_to_rgb(hue, saturation, value))
    return blue, green, red


def draw_boxes(
    image: Image, boxes: Floats, people: Sequence[int], labels: Sequence[str] | None = None
) -> Image:
    """A copy of a BGR picture with (n, 4) boxes in their people's colours, labelled with the id."""
    drawn = image.copy()
    thickness = max(1, round(image.shape[0] / 260))
    reach = 2 * max(image.shape)  # OpenCV takes only 32-bit corners
    corners = np.clip(np.hstack([boxes[:, :2], boxes[:, :2] + boxes[:, 2:]]), -reach, reach)
    for row, (left, top, right, bottom) in enumerate(corners.round().astype(int).tolist()):
        colour = person_colour(people[row])
        cv2.rectangle(drawn, (left, top), (right, bottom), colour, thickness)
        label = labels[row] if labels is not None else str(people[row] or "?")
        draw_caption(drawn, label, (left, top), colour)
    return drawn


def draw_shapes(image: Image, view: View) -> None:
    """Draw a camera's own zones and lines on its picture, of any scale. Arrows point `to_left`."""
    scale, thickness = np.divide(image.shape[1::-1], view.size), max(1, round(len(image) / 260))
    reach = 20 * max(image.shape)  # OpenCV takes only 32-bit corners

    def whole(pixels: Floats) -> Image:
        return np.clip(pixels, -reach, reach).round().astype(np.int32)

    for ends in view.lines.values():
        middle, (across, down) = scale * ends.mean(0), scale * (ends[1] - ends[0])
        tip = middle + np.array([down, -across]) / np.hypot(across, down) * len(image) / 14
        arrow = whole(middle).tolist(), whole(tip).tolist()
        cv2.arrowedLine(image, *arrow, _SHAPE, thickness, cv2.LINE_AA, tipLength=0.35)
    for name, pixels in (*view.zones.items(), *view.lines.items()):
        corners = whole(scale * pixels)
        cv2.polylines(image, [corners], True, _SHAPE, thickness, cv2.LINE_AA)
        draw_caption(image, name, tuple(corners[0].tolist()), _SHAPE)


def draw_caption(
    image: Image, text: str, corner: tuple[int, int] = (0, 0), colour: Colour = (235, 235, 235)
) -> None:
    """Write on a tag whose bottom left is at `corner`, moved into the picture if need be."""
    text = _plain(text)
    scale = min(max(image.shape[0] / 900, 0.38), 0.9)
    (width, height), descent = cv2.getTextSize(text, _FONT, scale, 1)
    width, height = width + 6, height + descent + 2
    left = max(min(corner[0], image.shape[1] - width), 0)
    bottom = min(max(corner[1], height), image.shape[0])
    cv2.rectangle(image, (left, bottom - height), (left + width, bottom), colour, cv2.FILLED)
    cv2.putText(image, text, (left + 3, bottom - descent), _FONT, scale, _INK, 1, cv2.LINE_AA)


def _plain(text: str) -> str:
    """OpenCV 4's fonts hold ASCII alone: drop accents, and mark what else is missing."""
    letters = (c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return "".join(c if " " <= c <= "~" else "?" for c in letters)
