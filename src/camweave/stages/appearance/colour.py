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
from camweave.stages.appearance.parameters import (
    DEFAULTS,
    AppearanceParameters,
    HistogramParameters,
)

# The descriptor's layout. Stored embeddings can be compared only while it stays the same.
_BRIGHTNESS_BINS, _CHROMA_BINS = 5, 7
_BINS = _BRIGHTNESS_BINS + 2 * _CHROMA_BINS
_DARKEST, _BRIGHTEST = 8, 220  # the grey levels of the outermost bins
_MOST_CHROMA = 0.5  # their log ratio of channels
_ROWS, _COLUMNS = 32, 10  # samples of a box

_LIGHT_SAMPLES = 18  # of the picture, across and down
_SATURATED = 250
_NO_MASK = np.zeros((0, 0), np.uint8)


def describe(
    image: Image, detections: Detections, parameters: AppearanceParameters = DEFAULTS
) -> Detections:
    """The same boxes with their `colours`, taken from the foreground where there is a mask."""
    p = parameters.histograms
    mask = _NO_MASK if detections.mask is None else detections.mask
    histograms = _histograms(
        np.require(image, np.uint8, ["C", "W"]),
        np.require(mask, np.uint8, ["C", "W"]),
        np.require(detections.boxes, float, ["C", "W"]),
        detections.scores >= p.occluder_score,
        p,
    )
    weights = np.array(p.band_weights)
    roots = np.sqrt(histograms / histograms.sum(2, keepdims=True)) * weights[:, None]
    colours = roots.reshape(-1, len(weights) * _BINS) / np.linalg.norm(weights)
    return replace(detections, colours=colours)


@compiled(fastmath=True)
def _histograms(
    image: Image, mask: Image, boxes: Floats, confident: Bools, p: HistogramParameters
) -> Floats:
    """(n, bands, bins), never empty."""
    logs, band_ends = _white_balanced_logs(image, p), np.array(p.band_ends)
    darkest, brightest = math.log(_DARKEST + p.black_level), math.log(_BRIGHTEST + p.black_level)
    histograms = np.full((len(boxes), len(band_ends), _BINS), 1e-9)
    for n in range(len(boxes)):
        left, top, width, height = boxes[n, 0], boxes[n, 1], boxes[n, 2], boxes[n, 3]
        sides = left - p.beside * width, left + (1 + p.beside) * width
        occluders = _occluders(boxes, confident, n, p.occluder_lower)
        for row in range(int(band_ends[-1] * _ROWS + 0.5)):
            band = np.searchsorted(band_ends, (row + 0.5) / _ROWS)
            y, bins = top + height * (row + 0.5) / _ROWS, histograms[n, band]
            for column in range(_COLUMNS):
                aside = p.sampled_width * ((column + 0.5) / _COLUMNS - 0.5)
                x = left + width * (0.5 + aside)
                if not (0 <= y < image.shape[0] and 0 <= x < image.shape[1]):
                    continue
                v, u, weight = int(y), int(x), p.outlier_weight
                if not _is_occluded(boxes, occluders, x, y, p.occluder_width):
                    weight += _foreground(image, mask, v, u, sides, p)
                weight *= math.exp(-0.5 * (aside / p.band_sigmas[band]) ** 2)
                blue, green = logs[0, image[v, u, 0]], logs[1, image[v, u, 1]]
                red = logs[2, image[v, u, 2]]
                brightness = ((blue + green + red) / 3 - darkest) / (brightest - darkest)
                _count_colour(bins, brightness, red - green, blue - (red + green) / 2, weight)
    return histograms


@compiled(fastmath=True)
def _white_balanced_logs(image: Image, p: HistogramParameters) -> Floats:
    """(3, 256): each level's logarithm, after making the picture's greyish pixels grey."""
    light = np.full(3, 255.0)  # white, where nothing is grey
    for v in range(0, image.shape[0], image.shape[0] // _LIGHT_SAMPLES + 1):
        for u in range(0, image.shape[1], image.shape[1] // _LIGHT_SAMPLES + 1):
            blue, green, red = image[v, u, 0] + 1.0, image[v, u, 1] + 1.0, image[v, u, 2] + 1.0
            if max(blue, green, red) < _SATURATED:
                chroma = math.log(red / green) ** 2 + math.log(blue / green) ** 2
                chroma = (chroma + math.log(red / blue) ** 2) / 3
                weight = math.exp(-0.5 * chroma / p.grey_sigma**2)
                light[0] += weight * blue
                light[1] += weight * green
                light[2] += weight * red
    logs = np.empty((3, 256))
    for channel in range(3):
        gain = (light[0] + light[1] + light[2]) / 3 / light[channel]
        for level in range(256):
            logs[channel, level] = math.log(level * gain + p.black_level)
    return logs


@compiled()
def _occluders(boxes: Floats, confident: Bools, n: int, lower: float) -> list[int]:
    """The boxes that stand nearer than box `n`, and about as far across."""
    bottom, middle = boxes[n, 1] + (1 + lower) * boxes[n, 3], boxes[n, 0] + boxes[n, 2] / 2
    return [
        m
        for m in range(len(boxes))
        if confident[m]
        and boxes[m, 1] + boxes[m, 3] > bottom
        and abs(boxes[m, 0] + boxes[m, 2] / 2 - middle) < boxes[m, 2]
    ]


@compiled()
def _is_occluded(boxes: Floats, occluders: list[int], x: float, y: float, width: float) -> bool:
    occluded = False
    for m in occluders:
        occluded |= y > boxes[m, 1] and abs((x - boxes[m, 0]) / boxes[m, 2] - 0.5) < width / 2
    return occluded


@compiled(fastmath=True)
def _foreground(
    image: Image, mask: Image, v: int, u: int, sides: tuple[float, float], p: HistogramParameters
) -> float:
    """How surely a pixel is not background: by the mask, or by how it differs from both sides."""
    rows, columns = image.shape[:2]
    if mask.size:
        return 1.0 if mask[v * mask.shape[0] // rows, u * mask.shape[1] // columns] else 0.0
    least = p.full_contrast
    for x in sides:
        if 0 <= x < columns:
            contrast = 0.0
            for channel in range(3):
                contrast += abs(float(image[v, u, channel]) - image[v, int(x), channel]) / 3
            least = min(least, contrast)
    return p.no_contrast_weight + least / p.full_contrast


@compiled(fastmath=True)
def _count_colour(bins: Floats, brightness: float, red: float, blue: float, weight: float) -> None:
    """Count a brightness from 0 to 1, and the log ratios of red to green and blue to yellow."""
    _count(bins, 0, _BRIGHTNESS_BINS, brightness, weight)
    _count(bins, _BRIGHTNESS_BINS, _CHROMA_BINS, (red / _MOST_CHROMA + 1) / 2, weight)
    _count(bins, _BINS - _CHROMA_BINS, _CHROMA_BINS, (blue / _MOST_CHROMA + 1) / 2, weight)


@compiled(fastmath=True)
def _count(bins: Floats, first: int, count: int, value: float, weight: float) -> None:
    """Share a value from 0 to 1 between the two nearest of `count` bins."""
    place = min(max(value, 0.0), 0.999999) * (count - 1)
    low = int(place)
    bins[first + low] += weight * (1 - (place - low))
    bins[first + low + 1] += weight * (place - low)
