"""Running the network on windows, and pooling what they show into one box a person."""

import math
from dataclasses import replace

import cv2
import numpy as np

from camweave.core.records import Detections, Floats, Frame, Image
from camweave.estimation.boxes import sizes_of
from camweave.site.camera_model import View
from camweave.stages.detect.neural.network import PersonNetwork
from camweave.stages.detect.neural.overlaps import merge_candidates, without_parts
from camweave.stages.detect.neural.windows import ScanWindow
from camweave.stages.detect.parameters import NeuralParameters, ScanParameters
from camweave.stages.detect.region import Region


def scan(
    network: PersonNetwork,
    frame: Frame,
    view: View,
    windows: list[ScanWindow],
    params: NeuralParameters,
) -> Detections:
    if not windows:
        return Detections.none()
    seen = [_candidates(network, frame, view, window, params) for window in windows]
    boxes, scores = map(np.concatenate, zip(*seen, strict=True))
    return without_parts(merge_candidates(boxes, scores, params.same_person_iou), params.scan)


def _candidates(
    network: PersonNetwork, frame: Frame, view: View, window: ScanWindow, params: NeuralParameters
) -> tuple[Floats, Floats]:
    """Boxes in the picture's pixels, less those that the window cuts and the view would not."""
    region = Region(replace(view, crop=window.crop), window.scale)
    boxes, scores = network.candidates(_brightened(region.cut(frame), params.scan))
    boxes = region.clip(boxes)
    real = boxes[:, 2:].min(1) >= 1
    boxes, scores = region.to_picture(boxes[real]), scores[real]
    if window.chosen:
        best = np.minimum(params.windows.best_size / sizes_of(boxes), params.windows.max_zoom)
        off_scale = np.abs(np.log(best / window.scale)) > math.log(params.windows.size_ratio)
        scores = np.where(off_scale, params.scan.off_scale_weight * scores, scores)
    crop, bounds = _outward(np.array([window.crop, view.region]))
    cut = (_outward(boxes) > crop - params.scan.edge_pixels / window.scale) & (crop < bounds)
    rows = ~cut.any(1) & (scores >= params.scan.min_score)
    return boxes[rows], scores[rows]


def _outward(boxes: Floats) -> Floats:
    """Each box's four edges, signed so that more is further out."""
    return np.hstack([-boxes[:, :2], boxes[:, :2] + boxes[:, 2:]])


def _brightened(image: Image, params: ScanParameters) -> Image:
    mean = max(sum(cv2.mean(image)) / 3, 1.0) / 255
    if mean >= params.dim_brightness:
        return image
    gamma = max(math.log(params.dim_brightness) / math.log(mean), params.min_gamma)
    return cv2.LUT(image, (255 * np.linspace(0, 1, 256) ** gamma).astype(np.uint8))
