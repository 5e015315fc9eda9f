"""Boxes as (n, 4) arrays of left, top, width, height."""

import numpy as np

from camweave.core.records import Bools, Floats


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


def sizes_of(boxes: Floats) -> Floats:
    """The square root of each area: a measure of a person that also suits someone seated."""
    sizes: Floats = np.sqrt(areas(boxes))
    return sizes


def grown(boxes: Floats, sizes: float) -> Floats:
    """With a margin of so many of each box's size all round."""
    larger: Floats = boxes + sizes * sizes_of(boxes)[:, None] * (-1, -1, 2, 2)
    return larger


def iou(a: Floats, b: Floats) -> Floats:
    """The (n, m) intersection over union."""
    shared = intersections(a, b)
    ratio: Floats = shared / np.maximum(areas(a)[:, None] + areas(b) - shared, 1e-9)
    return ratio


def coverage(boxes: Floats) -> Floats:
    """(n, n) the share of each row's box that lies in each column's."""
    shares: Floats = intersections(boxes, boxes) / np.maximum(areas(boxes), 1e-9)[:, None]
    return shares


def overlaps(boxes: Floats) -> Floats:
    """(n, n) the share of the smaller of two boxes that lies in the other; 0 with itself."""
    shares = coverage(boxes)
    np.fill_diagonal(shares, 0)
    mutual: Floats = np.maximum(shares, shares.T)
    return mutual


def apart(boxes: Floats, others: Floats, overlap: float) -> Bools:
    """Which boxes have this intersection over union with none of the others."""
    if not (len(boxes) and len(others)):
        return np.ones(len(boxes), bool)
    alone: Bools = iou(boxes, others).max(1) < overlap
    return alone


def feet(boxes: Floats) -> Floats:
    """The (n, 2) middle of each bottom edge."""
    pixels: Floats = boxes[:, :2] + boxes[:, 2:] * (0.5, 1.0)
    return pixels


def heads(boxes: Floats) -> Floats:
    """The (n, 2) middle of each top edge."""
    pixels: Floats = boxes[:, :2] + boxes[:, 2:] * (0.5, 0.0)
    return pixels
