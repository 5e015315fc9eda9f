"""Telling a change of light from a person."""

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Image
from camweave.stages.detect.parameters import ResetParameters

_DARKEST = 12.0  # below this a ratio of grey levels is noise
_SATURATED = 250.0
_MIN_SAMPLES = 20


def gain_and_noise(seen: Floats, means: Floats) -> tuple[Floats, float]:
    """Each channel's gain from (3, n) `means` to `seen`, and the deviation that it leaves."""
    gain = np.ones(3, np.float32)
    usable = (np.minimum(seen, means) > _DARKEST) & (np.maximum(seen, means) < _SATURATED)
    for channel, rows in enumerate(usable):
        if rows.sum() >= _MIN_SAMPLES:
            gain[channel] = _quantile(seen[channel, rows] / means[channel, rows], 0.5)
    # The lower quartile of a normal's size is 0.32 deviations, and is blind to a part relit.
    errors = np.abs(seen - np.minimum(means * gain[:, None], 255)).ravel()
    return gain, _quantile(errors, 0.25) / 0.32


def relit(image: Image, expected: Floats, people: Bools, params: ResetParameters) -> Image:
    """The picture, but behind `people` the `expected` background under the light around them."""
    if not people.any():
        return image
    ratios = np.log((image + np.float32(_DARKEST)) / (expected + _DARKEST))
    levels = np.clip(128 + 40 * ratios, 0, 255).round().astype(np.uint8)  # the median needs bytes
    window = min(max(image.shape[:2]) // 8 * 2 + 1, 255)
    usual = (cv2.medianBlur(levels, window) - np.float32(128)) / 40
    # Someone near the edge of a lit part bends the median's edge, so either side's light will do.
    reach = np.ones((window // 3 + 1,) * 2, np.uint8)
    nearby = usual, cv2.erode(usual, reach), cv2.dilate(usual, reach)
    misfit = np.min([np.abs(ratios - light).max(-1) for light in nearby], axis=0)
    scaled = np.clip((expected + _DARKEST) * np.exp(usual) - _DARKEST, 0, 255)
    hidden = people & (misfit >= params.even_log_ratio)
    hidden &= np.abs(usual).max(-1) < params.max_log_ratio
    return np.where(hidden[..., None], scaled, image)


def _quantile(values: Floats, share: float) -> float:
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])
