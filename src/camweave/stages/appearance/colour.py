"""Colour histograms of the head, chest, waist and legs.

Each band has three: of brightness, of red against green, and of blue against yellow. All are on
a log scale, so that dark clothes, which are most clothes, are told apart. A sample is shared
between its two nearest bins, so a small change of light is a small change of feature. Entries are
square roots: the product of two descriptors is then a mean Bhattacharyya coefficient.
"""

import math
from dataclasses import replace

import numpy as np

from camweave.core.records import Detections, Floats, Image, Ints
from camweave.estimation.compiled import compiled
from camweave.stages.appearance.balance import white_balance
from camweave.stages.appearance.parameters import (
    DEFAULTS,
    AppearanceParameters,
    HistogramParameters,
)
from camweave.stages.appearance.visibility import shown_shares

# The descriptor's layout. Stored embeddings can be compared only while it stays the same.
_BRIGHTNESS_BINS, _CHROMA_BINS = 5, 7
_BINS = _BRIGHTNESS_BINS + 2 * _CHROMA_BINS
_DARKEST, _BRIGHTEST = 8, 220  # the grey levels of the outermost bins
_MOST_CHROMA = 0.5  # their log ratio of channels
# What people wear at large: any brightness, and mostly little colour.
_ANYONE = np.array([2, 4, 5, 4, 2, *(0, 0, 3, 11, 3, 0, 0) * 2]) / 51

_UNSEEN = 1e-6  # less than any one sample weighs


def describe(
    image: Image,
    detections: Detections,
    ownership: Floats,
    parameters: AppearanceParameters = DEFAULTS,
) -> Detections:
    """The same boxes with their `ownership`, and the `colours` by which a tracker follows them."""
    colours = descriptors(image, detections.boxes, ownership, parameters.tracking)
    return replace(detections, colours=colours, ownership=ownership)


def descriptors(image: Image, boxes: Floats, ownership: Floats, p: HistogramParameters) -> Floats:
    """(n, bands * bins), each of unit length.

    Each box is sampled at the middles of a grid's cells. `ownership` (n, rows, columns) is the
    chance that a cell shows the box's own person.
    """
    histograms = _histograms(
        np.require(image, np.uint8, ["C", "W"]),
        np.require(boxes, float, ["C", "W"]),
        np.require(ownership, float, ["C", "W"]),
        shown_shares(boxes, image.shape[0], p),
        white_balance(image, p),
        p,
    )
    roots = np.sqrt(histograms) * np.array(p.band_weights)[:, None]
    roots[..., :_BRIGHTNESS_BINS] *= p.brightness_weight
    rows = roots.reshape(-1, len(p.band_weights) * _BINS)
    unit: Floats = rows / np.linalg.norm(rows, axis=1, keepdims=True)
    return unit


@compiled(fastmath=True)
def _histograms(
    image: Image,
    boxes: Floats,
    ownership: Floats,
    shown: Floats,
    balance: Floats,
    p: HistogramParameters,
) -> Floats:
    """(n, bands, bins). Each band sums to 1."""
    darkest, brightest = math.log(_DARKEST + p.black_level), math.log(_BRIGHTEST + p.black_level)
    histograms = np.full((len(boxes), len(p.band_ends), _BINS), 1e-9)
    for n in range(len(boxes)):
        pixels, weights, bands = _samples(image, boxes[n], ownership[n], shown[n], p)
        gain = _exposure_gain(pixels, weights, p)
        for i in range(len(weights)):
            blue = math.log(pixels[i, 0] * balance[0] * gain + p.black_level)
            green = math.log(pixels[i, 1] * balance[1] * gain + p.black_level)
            red = math.log(pixels[i, 2] * balance[2] * gain + p.black_level)
            brightness = ((blue + green + red) / 3 - darkest) / (brightest - darkest)
            bins = histograms[n, bands[i]]
            _count_colour(bins, brightness, red - green, blue - (red + green) / 2, weights[i])
        _complete(histograms[n], shown[n], p)
    return histograms


@compiled(fastmath=True)
def _samples(
    image: Image, box: Floats, ownership: Floats, shown: float, p: HistogramParameters
) -> tuple[Floats, Floats, Ints]:
    """The (m, 3) pixels, the weights and the bands of the cells that lie in picture and band."""
    rows, columns = ownership.shape
    pixels, weights = np.empty((rows * columns, 3)), np.empty(rows * columns)
    bands, band_ends, count = np.empty(rows * columns, np.int64), np.array(p.band_ends), 0
    across = (np.arange(columns) + 0.5) / columns
    central = np.exp(-0.5 * ((across - 0.5) / p.central_sigma) ** 2)
    for row in range(rows):
        down = (row + 0.5) / rows
        band, y = np.searchsorted(band_ends, down * shown), box[1] + box[3] * down
        if band == len(band_ends) or not 0 <= y < image.shape[0]:
            continue
        for column in range(columns):
            x = box[0] + box[2] * across[column]
            if 0 <= x < image.shape[1]:
                for channel in range(3):
                    pixels[count, channel] = image[int(y), int(x), channel]
                weights[count] = (p.outlier_weight + ownership[row, column]) * central[column]
                bands[count] = band
                count += 1
    return pixels[:count], weights[:count], bands[:count]


@compiled(fastmath=True)
def _exposure_gain(pixels: Floats, weights: Floats, p: HistogramParameters) -> float:
    """Brings the person's own grey level towards the usual one: their light is not the room's."""
    squares, total = 0.0, _UNSEEN
    for i in range(len(weights)):
        squares += weights[i] * ((pixels[i, 0] + pixels[i, 1] + pixels[i, 2]) / 3) ** 2
        total += weights[i]
    return float((p.usual_level / (math.sqrt(squares / total) + p.noise_level)) ** p.exposure_power)


@compiled(fastmath=True)
def _complete(bands: Floats, shown: float, p: HistogramParameters) -> None:
    """Scale each band's counts to sum to 1, and guess what is out of view.

    The guess is the band above, mixed with anyone's colours, which favour no match.
    """
    for band in range(len(bands)):
        total = bands[band].sum()
        bands[band] /= total
        if not band:
            continue
        start, end, doubt = p.band_ends[band - 1], p.band_ends[band], p.unseen_doubt[band - 1]
        seen = (shown - start) / (p.enough_shown * (end - start))
        seen = min(max(seen, 0.0), 1.0) if total >= _UNSEEN else 0.0
        for index in range(_BINS):
            guess = doubt * _ANYONE[index] + (1 - doubt) * bands[band - 1, index]
            bands[band, index] = seen * bands[band, index] + (1 - seen) * guess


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
