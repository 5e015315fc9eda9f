"""Telling a change of light from a person."""

import cv2
import numpy as np

from camweave.core.records import Bools, Floats, Image
from camweave.stages.detect.parameters import LightParameters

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


def relight_patch(image: Image, expected: Floats, patch: Bools, params: LightParameters) -> bool:
    """If one change of light explains most of `patch`, apply it to `expected` there."""
    seen, known = image[patch].astype(np.float32), expected[patch]
    step = len(seen) // 200 + 1
    gain, _ = gain_and_noise(seen[::step].T, known[::step].T)
    relit = np.minimum(known * gain, 255)
    even = np.abs(np.log((seen + _DARKEST) / (relit + _DARKEST))).max(1) < params.even_log_ratio
    if even.mean() < params.even_share or gain.max() < params.least_light:
        return False
    expected[patch] = np.where(even[:, None], seen, relit)
    return True


def relight_all(image: Image, expected: Floats, people: Bools, params: LightParameters) -> None:
    """Take the picture for `expected`. Behind `people`, scale it by the light around them."""
    if not people.any():
        expected[:] = image
        return
    ratios = np.log((image + np.float32(_DARKEST)) / (expected + _DARKEST))
    levels = np.clip(128 + 40 * ratios, 0, 255).round().astype(np.uint8)  # the median needs bytes
    window = min(max(image.shape[:2]) // 8 * 2 + 1, 255)
    usual = (cv2.medianBlur(levels, window) - np.float32(128)) / 40
    # Someone near the edge of a lit part bends the median's edge, so either side's light will do.
    reach = np.ones((window // 3 + 1,) * 2, np.uint8)
    nearby = usual, cv2.erode(usual, reach), cv2.dilate(usual, reach)
    even = (
        np.min([np.abs(ratios - light).max(-1) for light in nearby], axis=0) < params.even_log_ratio
    )
    scaled = np.clip((expected + _DARKEST) * np.exp(usual) - _DARKEST, 0, 255)
    hidden = people & ~even & (np.abs(usual).max(-1) < params.max_log_ratio)
    expected[:] = np.where(hidden[..., None], scaled, image)


def _quantile(values: Floats, share: float) -> float:
    rank = int(share * len(values))
    return float(np.partition(values, rank)[rank])
