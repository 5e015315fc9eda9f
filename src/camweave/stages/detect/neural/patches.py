"""Small grey pictures of a box and a rim around it, and how they change."""

from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Floats, Image
from camweave.stages.detect.parameters import StaticParameters

_RIM = np.array([-0.25, -0.25, 0.5, 0.5])  # in widths and heights
_SIZE = 24, 36
_INSIDE = np.pad(np.ones((24, 16), bool), ((6, 6), (4, 4)))
_FINEST_PIXELS = 3  # finer detail than this is compression's


class PatchChange(NamedTuple):
    patch: Floats  # as it is now
    inside: float  # the share of the box that has changed
    confined: bool  # to the box: the rim and its light are much as they were


def with_rim(box: Floats) -> Floats:
    larger: Floats = box + _RIM * np.tile(box[2:], 2)
    return larger


def cut_patch(image: Image, box: Floats) -> Floats:
    """Beyond the picture's edge it repeats that edge, so that the rim stays outside the box."""
    left, top, width, height = np.ceil(with_rim(box)).astype(int).tolist()
    part = image[max(top, 0) : top + height, max(left, 0) : left + width]
    above, before = max(-top, 0), max(-left, 0)
    borders = above, height - above - part.shape[0], before, width - before - part.shape[1]
    grey = cv2.cvtColor(part, cv2.COLOR_BGR2GRAY)
    whole = cv2.copyMakeBorder(grey, *borders, cv2.BORDER_REPLICATE)
    coarse = np.clip(np.array([width, height]) // _FINEST_PIXELS, 1, _SIZE).tolist()
    small = cv2.resize(whole, coarse, interpolation=cv2.INTER_AREA)
    return cv2.resize(small, _SIZE).astype(np.float32)


def compare_patches(before: Floats, now: Floats, params: StaticParameters) -> PatchChange:
    """Under the same light, or under another brightness and contrast if that explains more."""
    spread = float(now.std())
    relit = now.mean() + (before - before.mean()) * spread / max(float(before.std()), 1.0)
    limit = max(params.min_change, params.contrast_change * spread)
    changed = min((np.abs(now - each) > limit for each in (before, relit)), key=np.count_nonzero)
    inside, rim = float(changed[_INSIDE].mean()), float(changed[~_INSIDE].mean())
    light = before[~_INSIDE].mean()
    same_light = abs(now[~_INSIDE].mean() - light) < params.light_share * light + 1
    return PatchChange(now, inside, bool(same_light and inside > params.confined_ratio * rim))
