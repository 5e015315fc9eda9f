"""Running the network on windows, and pooling what they show into one box a person."""

import math
from dataclasses import replace

import cv2
import numpy as np

from camweave.core.records import Detections, Floats, Frame, Image
from camweave.site.camera_model import View
from camweave.stages.detect.neural.network import LEAST_SCORE, PersonNetwork
from camweave.stages.detect.neural.overlaps import merge_candidates, without_parts
from camweave.stages.detect.neural.windows import Window, best_scales
from camweave.stages.detect.region import Region

_WELL_SCALED = 1.5  # the factor by which a window may miss a box's best scale
_ILL_SCALED_WEIGHT = 0.7
_EDGE_PIXELS = 3.0  # of the network's input
_DIM = 0.35  # a window's mean brightness, below which it is lifted
_LEAST_GAMMA = 0.4


def scan(network: PersonNetwork, frame: Frame, view: View, windows: list[Window]) -> Detections:
    if not windows:
        return Detections.none()
    seen = [_candidates(network, frame, view, window) for window in windows]
    boxes, scores = map(np.concatenate, zip(*seen, strict=True))
    return without_parts(merge_candidates(boxes, scores))


def _candidates(
    network: PersonNetwork, frame: Frame, view: View, window: Window
) -> tuple[Floats, Floats]:
    """Boxes in the picture's pixels, less those that the window cuts and the view would not."""
    region = Region(replace(view, crop=window.crop), window.scale)
    boxes, scores = network.candidates(_brightened(region.cut(frame)))
    boxes = region.clip(boxes)
    real = boxes[:, 2:].min(1) >= 1
    boxes, scores = region.to_picture(boxes[real]), scores[real]
    if window.chosen:
        ill_scaled = np.abs(np.log(best_scales(boxes) / window.scale)) > math.log(_WELL_SCALED)
        scores = np.where(ill_scaled, _ILL_SCALED_WEIGHT * scores, scores)
    crop, bounds = _outward(np.array([window.crop, view.region]))
    cut = (_outward(boxes) > crop - _EDGE_PIXELS / window.scale) & (crop < bounds)
    rows = ~cut.any(1) & (scores >= LEAST_SCORE)
    return boxes[rows], scores[rows]


def _outward(boxes: Floats) -> Floats:
    """Each box's four edges, signed so that more is further out."""
    return np.hstack([-boxes[:, :2], boxes[:, :2] + boxes[:, 2:]])


def _brightened(image: Image) -> Image:
    mean = max(sum(cv2.mean(image)) / 3, 1.0) / 255
    if mean >= _DIM:
        return image
    gamma = max(math.log(_DIM) / math.log(mean), _LEAST_GAMMA)
    return cv2.LUT(image, (255 * np.linspace(0, 1, 256) ** gamma).astype(np.uint8))
