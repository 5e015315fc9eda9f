"""Boxes as (n, 4) arrays of left, top, width, height."""

import numpy as np

from camweave.records import Floats


def intersections(a: Floats, b: Floats) -> Floats:
    """The (n, m) areas that each box of `a` shares with each of `b`."""
    low = np.maximum(a[:, None, :2], b[None, :, :2])
    high = np.minimum((a[:, :2] + a[:, 2:])[:, None], (b[:, :2] + b[:, 2:])[None])
    sides = np.maximum(high - low, 0)
    shared: Floats = sides[..., 0] * sides[..., 1]
    return shared


def areas(boxes: Floats) -> Floats:
    product: Floats = boxes[:, 2] * boxes[:, 3]
    return product


def iou(a: Floats, b: Floats) -> Floats:
    """The (n, m) intersection over union."""
    shared = intersections(a, b)
    ratio: Floats = shared / np.maximum(areas(a)[:, None] + areas(b) - shared, 1e-9)
    return ratio


def feet(boxes: Floats) -> Floats:
    """The (n, 2) middle of each bottom edge."""
    pixels: Floats = boxes[:, :2] + boxes[:, 2:] * (0.5, 1.0)
    return pixels


def heads(boxes: Floats) -> Floats:
    """The (n, 2) middle of each top edge."""
    pixels: Floats = boxes[:, :2] + boxes[:, 2:] * (0.5, 0.0)
    return pixels
