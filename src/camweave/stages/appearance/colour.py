"""Colour histograms of the head, chest, waist and legs.

Each band has three: of brightness, of red against green, and of blue against yellow. All are on
a log scale, so that dark clothes, which are most clothes, are told apart. A sample is shared
between its two nearest bins, so a small change of light is a small change of feature. Entries are
square roots: the product of two descriptors is then a mean Bhattacharyya coefficient.
"""

import math
from dataclasses import replace

import numpy as np

from camweave.core.records import Bools, Detections, Floats, Image
from camweave.estimation.compiled import compiled

_BAND_ENDS = np.array([0.14, 0.32, 0.52, 0.9])  # from the top of the box; the feet are left out
_BAND_WEIGHTS = np.array([0.6, 0.8, 0.8, 1.0])
_BAND_SPREADS = np.array([0.11, 0.18, 0.18, 0.18])  # of the body about the box's middle, in widths
_ROWS, _COLUMNS = 32, 10
_BLACK = 25.0  # added before the logarithm, as noise rules below it
_DARKEST, _BRIGHTEST = math.log(8 + _BLACK), math.log(220 + _BLACK)
_MOST_TINT = 0.5
_BRIGHTNESS_BINS, _TINT_BINS = 5, 7
_BINS = _BRIGHTNESS_BINS + 2 * _TINT_BINS

_GREY_SPREAD = 0.17  # the log tint up to which a pixel is taken to show the light's colour
_LIGHT_SAMPLES = 18  # across and down
_STRAY_WEIGHT = 0.03  # for a sample that is likely background, or someone else
_SOLID_SCORE = 0.45  # a box that is surer than this hides those behind it
_CLEAR_CONTRAST = 40.0
_NO_MASK = np.zeros((0, 0), np.uint8)


def describe(image: Image, detections: Detections) -> Detections:
    """The same boxes with their `colours`, taken from the foreground where there is a mask."""
    mask = _NO_MASK if detections.mask is None else detections.mask
    histograms = _histograms(
        np.require(image, np.uint8, ["C", "W"]),
        np.require(mask, np.uint8, ["C", "W"]),
        np.require(detections.boxes, float, ["C", "W"]),
        detections.scores >= _SOLID_SCORE,
    )
    roots = np.sqrt(histograms / histograms.sum(2, keepdims=True)) * _BAND_WEIGHTS[:, None]
    colours = roots.reshape(-1, len(_BAND_ENDS) * _BINS) / np.linalg.norm(_BAND_WEIGHTS)
    return replace(detections, colours=colours)


@compiled(fastmath=True)
def _histograms(image: Image, mask: Image, boxes: Floats, solid: Bools) -> Floats:
    """(n, bands, bins), never empty."""
    logs = _balanced_logs(image)
    histograms = np.full((len(boxes), len(_BAND_ENDS), _BINS), 1e-9)
    for n in range(len(boxes)):
        left, top, width, height = boxes[n, 0], boxes[n, 1], boxes[n, 2], boxes[n, 3]
        fronts = _fronts(boxes, solid, n)
        for row in range(int(_BAND_ENDS[-1] * _ROWS + 0.5)):
            band = np.searchsorted(_BAND_ENDS, (row + 0.5) / _ROWS)
            y, bins = top + height * (row + 0.5) / _ROWS, histograms[n, band]
            for column in range(_COLUMNS):
                aside = 0.8 * ((column + 0.5) / _COLUMNS - 0.5)
                x = left + width * (0.5 + aside)
                if not (0 <= y < image.shape[0] and 0 <= x < image.shape[1]):
                    continue
                v, u = int(y), int(x)
                own = 0.0 if _hidden(boxes, fronts, x, y) else _own(image, mask, v, u, left, width)
                weight = (own + _STRAY_WEIGHT) * math.exp(-0.5 * (aside / _BAND_SPREADS[band]) ** 2)
                blue, green = logs[0, image[v, u, 0]], logs[1, image[v, u, 1]]
                _count_colour(bins, blue, green, logs[2, image[v, u, 2]], weight)
    return histograms


@compiled(fastmath=True)
def _balanced_logs(image: Image) -> Floats:
    """(3, 256): each level's logarithm, after making the picture's greyish pixels grey."""
    light = np.full(3, 255.0)  # white, where nothing is grey
    for v in range(0, image.shape[0], image.shape[0] // _LIGHT_SAMPLES + 1):
        for u in range(0, image.shape[1], image.shape[1] // _LIGHT_SAMPLES + 1):
            blue, green, red = image[v, u, 0] + 1.0, image[v, u, 1] + 1.0, image[v, u, 2] + 1.0
            if max(blue, green, red) < 250:
                tint = math.log(red / green) ** 2 + math.log(blue / green) ** 2
                tint = (tint + math.log(red / blue) ** 2) / 3
                weight = math.exp(-0.5 * tint / _GREY_SPREAD**2)
                light[0] += weight * blue
                light[1] += weight * green
                light[2] += weight * red
    logs = np.empty((3, 256))
    for channel in range(3):
        gain = (light[0] + light[1] + light[2]) / 3 / light[channel]
        for level in range(256):
            logs[channel, level] = math.log(level * gain + _BLACK)
    return logs


@compiled()
def _fronts(boxes: Floats, solid: Bools, n: int) -> list[int]:
    """The boxes that stand nearer than box `n`, and about as far across."""
    bottom, middle = boxes[n, 1] + 1.03 * boxes[n, 3], boxes[n, 0] + boxes[n, 2] / 2
    return [
        m
        for m in range(len(boxes))
        if solid[m]
        and boxes[m, 1] + boxes[m, 3] > bottom
        and abs(boxes[m, 0] + boxes[m, 2] / 2 - middle) < boxes[m, 2]
    ]


@compiled()
def _hidden(boxes: Floats, fronts: list[int], x: float, y: float) -> bool:
    hidden = False
    for m in fronts:
        hidden |= y > boxes[m, 1] and abs((x - boxes[m, 0]) / boxes[m, 2] - 0.5) < 0.35
    return hidden


@compiled(fastmath=True)
def _own(image: Image, mask: Image, v: int, u: int, left: float, width: float) -> float:
    """How surely a pixel is not background: by the mask, or by how it differs from both sides."""
    rows, columns = image.shape[:2]
    if mask.size:
        return 1.0 if mask[v * mask.shape[0] // rows, u * mask.shape[1] // columns] else 0.0
    least = _CLEAR_CONTRAST
    for x in (left - 0.05 * width, left + 1.05 * width):
        if 0 <= x < columns:
            contrast = 0.0
            for channel in range(3):
                contrast += abs(float(image[v, u, channel]) - image[v, int(x), channel]) / 3
            least = min(least, contrast)
    return 0.1 + least / _CLEAR_CONTRAST


@compiled(fastmath=True)
def _count_colour(bins: Floats, blue: float, green: float, red: float, weight: float) -> None:
    brightness = ((blue + green + red) / 3 - _DARKEST) / (_BRIGHTEST - _DARKEST)
    redness, blueness = (red - green) / _MOST_TINT, (blue - (red + green) / 2) / _MOST_TINT
    _count(bins, 0, _BRIGHTNESS_BINS, brightness, weight)
    _count(bins, _BRIGHTNESS_BINS, _TINT_BINS, (redness + 1) / 2, weight)
    _count(bins, _BRIGHTNESS_BINS + _TINT_BINS, _TINT_BINS, (blueness + 1) / 2, weight)


@compiled(fastmath=True)
def _count(bins: Floats, first: int, count: int, value: float, weight: float) -> None:
    """Share a value from 0 to 1 between the two nearest of `count` bins."""
    place = min(max(value, 0.0), 0.999999) * (count - 1)
    low = int(place)
    bins[first + low] += weight * (1 - (place - low))
    bins[first + low + 1] += weight * (place - low)
