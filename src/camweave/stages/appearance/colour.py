"""Colour histograms of the head, chest, waist and legs.

Each band has three: of brightness, of red against green, and of blue against yellow. All are on
a log scale, so that dark clothes, which are most clothes, are told apart. A sample is shared
between its two nearest bins, so a small change of light is a small change of feature. Entries are
square roots: the product of two descriptors is then a mean Bhattacharyya coefficient.
"""

import math
from dataclasses import replace

import numpy as np

from camweave.core.records import Detections, Floats, Image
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

_LIGHT_SAMPLES = 18  # of the picture, across and down
_SATURATED = 250
_UNSEEN = 1e-6  # less than any one sample weighs


def describe(
    image: Image,
    detections: Detections,
    ownership: Floats,
    parameters: AppearanceParameters = DEFAULTS,
) -> Detections:
    """The same boxes with their `colours`.

    Each box is sampled at the middles of a grid's cells. `ownership` (n, rows, columns) is the
    chance that a cell shows the box's own person.
    """
    p = parameters.histograms
    histograms = _histograms(
        np.require(image, np.uint8, ["C", "W"]),
        np.require(detections.boxes, float, ["C", "W"]),
        np.require(ownership, float, ["C", "W"]),
        p,
    )
    weights = np.array(p.band_weights)
    roots = np.sqrt(histograms / histograms.sum(2, keepdims=True)) * weights[:, None]
    colours = roots.reshape(-1, len(weights) * _BINS) / np.linalg.norm(weights)
    return replace(detections, colours=colours)


@compiled(fastmath=True)
def _histograms(image: Image, boxes: Floats, ownership: Floats, p: HistogramParameters) -> Floats:
    """(n, bands, bins), never empty."""
    logs, band_ends = _white_balanced_logs(image, p), np.array(p.band_ends)
    darkest, brightest = math.log(_DARKEST + p.black_level), math.log(_BRIGHTEST + p.black_level)
    histograms = np.full((len(boxes), len(band_ends), _BINS), 1e-9)
    _, rows, columns = ownership.shape
    across = (np.arange(columns) + 0.5) / columns
    central = np.exp(-0.5 * ((across - 0.5) / p.central_sigma) ** 2)
    for n in range(len(boxes)):
        left, top, width, height = boxes[n, 0], boxes[n, 1], boxes[n, 2], boxes[n, 3]
        cut_off = top + (1 + p.edge_margin) * height > image.shape[0]
        stature = max(height, p.least_aspect * width) if cut_off else height
        for row in range(rows):
            down = height * (row + 0.5) / rows
            band, y = np.searchsorted(band_ends, down / stature), top + down
            if band == len(band_ends) or not 0 <= y < image.shape[0]:
                continue
            for column in range(columns):
                x = left + width * across[column]
                if not 0 <= x < image.shape[1]:
                    continue
                v, u = int(y), int(x)
                blue, green = logs[0, image[v, u, 0]], logs[1, image[v, u, 1]]
                red = logs[2, image[v, u, 2]]
                brightness = ((blue + green + red) / 3 - darkest) / (brightest - darkest)
                weight = (p.outlier_weight + ownership[n, row, column]) * central[column]
                bins = histograms[n, band]
                _count_colour(bins, brightness, red - green, blue - (red + green) / 2, weight)
        # A band below the picture's edge is most likely dressed as the one above it.
        for band in range(1, len(band_ends)):
            if histograms[n, band].sum() < _UNSEEN:
                for index in range(_BINS):
                    histograms[n, band, index] = histograms[n, band - 1, index]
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
