"""The background model's loops over pixels.

Loops over every pixel have no branches and few arrays, so that they compile to vector instructions.
"""

from typing import NamedTuple

import numpy as np

from camweave.core.records import Bools, Floats, Image, Ints
from camweave.estimation.compiled import compiled
from camweave.stages.detect.parameters import PixelParameters

BACKGROUND, DOUBTFUL, FOREGROUND = 0, 1, 2
"""Doubtful pixels have changed, but as a shadow or the blurred rim of something would."""

_RING = (0, 1), (0, -1), (1, 0), (-1, 0), (0, 2), (0, -2), (2, 0), (-2, 0)
_float = np.float32


class PixelModel(NamedTuple):
    """The background, and the picture that is compared with it."""

    image: Image  # (3, height, width)
    means: Floats  # (3, height, width)
    variances: Floats  # (height, width)
    gain: Floats  # (3,) from the means to the picture
    noise: float  # the least deviation that any pixel is credited with
    params: PixelParameters


@compiled(fastmath=True)
def measure_change(model: PixelModel) -> Floats:
    """Each pixel's mean squared difference from the background under its gain."""
    image, means, gain = model.image, model.means, model.gain
    change = np.zeros(image.shape[1:], np.float32)
    total = change.ravel()
    for channel in range(3):
        seen, mean, factor = image[channel].ravel(), means[channel].ravel(), gain[channel]
        for n in range(len(total)):
            off = _float(seen[n]) - min(mean[n] * factor, _float(255))
            total[n] += off * off * _float(1 / 3)
    return change


@compiled(fastmath=True)
def classify(model: PixelModel, change: Floats) -> Image:
    """Each pixel's class."""
    image, means, variances, gain, noise, params = model
    classes = np.empty(change.shape, np.uint8)
    flat, changes, spreads = classes.ravel(), change.ravel(), variances.ravel()
    green, slope = means[1].ravel(), _float(0.1) * gain[1]
    for n in range(len(flat)):
        least = min(_float(params.dark_change) + slope * green[n], _float(params.min_change))
        limit = _limit(spreads[n], noise, least, params)
        flat[n] = FOREGROUND if changes[n] > limit else BACKGROUND
    rows, columns = change.shape
    for changed in np.flatnonzero(flat):
        y, x = divmod(changed, columns)
        beside = max(change[y, max(x - 1, 0)], change[y, min(x + 1, columns - 1)])
        beside = max(beside, change[max(y - 1, 0), x], change[min(y + 1, rows - 1), x])
        # A shadow scales the expected colour down and keeps its direction.
        power, shared, lit_power = 0.0, 0.0, 1.0
        for channel in range(3):
            seen, lit = float(image[channel, y, x]), min(means[channel, y, x] * gain[channel], 255)
            power, shared, lit_power = power + seen**2, shared + seen * lit, lit_power + lit**2
        light = shared / lit_power
        untinted = power - light * shared < params.shadow_tint**2 * lit_power + 6 * noise**2
        shadow = untinted and params.deepest_shadow < light < 1
        if shadow or change[y, x] < params.rim_share**2 * beside:
            classes[y, x] = DOUBTFUL
    return classes


@compiled(fastmath=True)
def learn_unchanged(model: PixelModel, change: Floats, rates: Floats) -> None:
    """Move each pixel's mean and variance towards the picture by its own rate."""
    image, means, variances, gain, _, params = model
    rate, changes, spreads = rates.ravel(), change.ravel(), variances.ravel()
    for channel in range(3):
        seen, mean = image[channel].ravel(), means[channel].ravel()
        inverse = _float(1) / gain[channel]
        for n in range(len(rate)):
            mean[n] += rate[n] * (_float(seen[n]) * inverse - mean[n])
    for n in range(len(rate)):
        step = min(changes[n] - spreads[n], _float(3) * spreads[n] + _float(9))  # outliers clipped
        spreads[n] = min(spreads[n] + rate[n] * step, _float(params.max_deviation**2))


@compiled(fastmath=True)
def learn_changed(
    model: PixelModel, changed: Ints, still: Floats, waits: Floats, rate: float
) -> None:
    """Give in to the `changed` pixels: absorb those that keep still, grow used to the others."""
    image, means, variances, gain, noise, params = model
    for n, seconds in zip(changed, waits):  # noqa: B905 (Numba has no `strict`)
        y, x = divmod(n, still.shape[1])
        if still[y, x] > seconds:
            for channel in range(3):
                means[channel, y, x] = image[channel, y, x] / gain[channel]
        elif still[y, x] == 0:  # leaves, tape or a screen
            limit = _limit(variances[y, x], noise, params.min_change, params)
            growth = rate * limit / params.deviations**2
            variances[y, x] = min(variances[y, x] + growth, params.max_deviation**2)


@compiled(fastmath=True)
def time_stillness(
    model: PixelModel, previous: Image, classes: Image, elapsed: float, still: Floats
) -> None:
    """Count in `still` the seconds for which each changed pixel has kept its colour."""
    image, _, variances, _, noise, params = model
    seconds, flat = still.ravel(), classes.ravel()
    for n in range(len(flat)):
        seconds[n] = seconds[n] + _float(elapsed) if flat[n] else _float(0)
    for changed in np.flatnonzero(flat):
        y, x = divmod(changed, classes.shape[1])
        moved = 0.0
        for channel in range(3):
            moved += (float(image[channel, y, x]) - previous[channel, y, x]) ** 2 / 3
        if moved > _limit(variances[y, x], noise, params.min_change, params):
            still[y, x] = 0


@compiled(fastmath=True)
def outlined(model: PixelModel, classes: Image, boxes: Floats) -> Bools:
    """Which of the (n, 4) boxes hold enough changed pixels that are on a new edge."""
    result = np.zeros(len(boxes), np.bool_)
    rows, columns = classes.shape
    for n, (left, top, width, height) in enumerate(boxes):
        lacking = model.params.min_outline * max(width, height)
        for y in range(max(int(top), 2), min(int(top + height) + 1, rows - 2)):
            for x in range(max(int(left), 2), min(int(left + width) + 1, columns - 2)):
                if classes[y, x] and lacking > 0:
                    lacking -= _on_new_edge(model, y, x)
        result[n] = lacking <= 0
    return result


@compiled(fastmath=True)
def _on_new_edge(model: PixelModel, y: int, x: int) -> bool:
    """Whether a pixel has more contrast than the background has near it, under its light."""
    image, means, _, gain, _, params = model
    hidden = params.hidden_contrast
    for c in range(3):
        around = image[c, y, x - 1], image[c, y, x + 1], image[c, y - 1, x], image[c, y + 1, x]
        high, low = _float(max(around)), _float(min(around))
        was_high = was_low = means[c, y, x]
        for v, u in _RING:
            was_high = max(was_high, means[c, y + v, x + u])
            was_low = min(was_low, means[c, y + v, x + u])
        light = max((high + 2 * hidden) / (was_high + 2 * hidden), gain[c])
        if high - low > params.new_edge + params.edge_ratio * light * (was_high - was_low + hidden):
            return True
    return False


@compiled()
def region_sums(model: PixelModel, labels: Ints, count: int, still: Floats) -> Floats:
    """(6, count) sums for each labelled region.

    Over its pixels: one; one if `still`; the seconds of stillness. Across its outline: the step in
    the picture; the step in the background; and the picture's difference from the background.
    """
    image, means, gain = model.image, model.means, model.gain
    sums = np.zeros((6, count))
    rows, columns = labels.shape
    for n in np.flatnonzero(labels):
        y, x = divmod(n, columns)
        label = labels[y, x]
        sums[0, label] += 1
        sums[1, label] += still[y, x] > 0
        sums[2, label] += still[y, x]
        for v, u in ((y - 2, x), (y + 2, x), (y, x - 2), (y, x + 2)):
            if 0 <= v < rows and 0 <= u < columns and not labels[v, u]:
                for channel in range(3):
                    seen, mean = float(image[channel, y, x]), means[channel, y, x]
                    sums[3, label] += abs(seen - image[channel, v, u])
                    sums[4, label] += abs(mean - means[channel, v, u]) * gain[channel]
                    sums[5, label] += abs(seen - min(mean * gain[channel], 255))
    return sums


@compiled(fastmath=True)
def _limit(variance: float, noise: float, least: float, params: PixelParameters) -> np.float32:
    """The squared difference that counts as a change."""
    spread = max(_float(variance), _float(noise * noise))
    return _float(params.deviations**2) * spread + _float(least * least)
