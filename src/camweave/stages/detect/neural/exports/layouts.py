"""The families of detection network: how each wants its picture, and how it writes its boxes.

Most write a row for each cell of a few grids, finest grid first and row by row. End-to-end
networks and RT-DETR write a short list instead.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from camweave.core.records import Floats, Ints, Size

Strides = tuple[int, ...]
Tables = list[Floats]
"""A network's (rows, values) outputs."""

NANODET_BINS = 32  # four sides of eight bins, where they share an output with the classes


@dataclass(frozen=True)
class Normalisation:
    """The network's input is (pixel - mean) / spread, with channels in its own order."""

    rgb: bool = False
    mean: tuple[float, float, float] = (0.0, 0.0, 0.0)
    spread: tuple[float, float, float] = (1.0, 1.0, 1.0)


_RGB_FRACTIONS = Normalisation(rgb=True, spread=(255, 255, 255))
_STANDARDISED = Normalisation(mean=(103.53, 116.28, 123.675), spread=(57.375, 57.12, 58.395))


@dataclass(frozen=True)
class Layout:
    name: str
    scores: Callable[[Tables, list[int]], Floats]  # tables, classes -> (rows,) the best of those
    boxes: Callable[[Tables, Ints, Size], Floats]  # tables, n rows, input size -> (n, 4)
    classes: int | None  # None where the outputs do not tell how many
    normalisation: Normalisation = _RGB_FRACTIONS


def tables_of(outputs: list[Floats]) -> Tables:
    """The outputs that can hold boxes, less the batch axis. Masks and feature maps are dropped."""
    return [out[0] if out.ndim == 3 else out for out in outputs if out.ndim in (2, 3)]


@lru_cache(maxsize=32)
def grid(size: Size, strides: Strides) -> Floats:
    """Every cell's column, row and stride."""
    levels = []
    for stride in strides:
        rows, columns = np.indices((-(-size[1] // stride), -(-size[0] // stride))).reshape(2, -1)
        levels.append(np.column_stack([columns, rows, np.full(len(rows), stride)]))
    return np.concatenate(levels).astype(float)


def yolov8(classes: int, transposed: bool) -> Layout:
    """Centre, size and class scores: down a column for each cell, unless `transposed`."""

    def cells(tables: Tables) -> Floats:
        return tables[0] if transposed else tables[0].T

    return Layout(
        "yolov8",
        lambda tables, wanted: _best(cells(tables)[:, 4:], wanted),
        lambda tables, rows, size: _centred(cells(tables)[rows]),
        classes,
    )


def yolov6(classes: int) -> Layout:
    """Centre, size, objectness and class scores."""
    return Layout(
        "yolov6",
        lambda tables, wanted: tables[0][:, 4] * _best(tables[0][:, 5:], wanted),
        lambda tables, rows, size: _centred(tables[0][rows]),
        classes,
    )


def yolov5(classes: int) -> Layout:
    """As YOLOv6, but the score of an only class is never trained: YOLOv7 leaves it at a half."""
    layout = replace(yolov6(classes), name="yolov5")
    return layout if classes > 1 else replace(layout, scores=lambda tables, _: tables[0][:, 4])


def yolox(classes: int, strides: Strides | None) -> Layout:
    """As YOLOv6. Given `strides`, boxes are offsets from their cells and log sizes, in strides."""

    def boxes(tables: Tables, rows: Ints, size: Size) -> Floats:
        values = tables[0][rows]
        if strides:
            cells = grid(size, strides)[rows]
            values = np.hstack([values[:, :2] + cells[:, :2], np.exp(values[:, 2:4])])
            values *= cells[:, 2:]
        return _centred(values)

    return replace(yolov6(classes), name="yolox", boxes=boxes, normalisation=Normalisation())


def end_to_end(flat: bool) -> Layout:
    """Two corners, score and class; if `flat`, YOLOv7's picture, two corners, class and score."""
    first, score = (1, 6) if flat else (0, 4)

    def boxes(tables: Tables, rows: Ints, size: Size) -> Floats:
        corners = tables[0][rows, first : first + 4].astype(float)
        return np.hstack([corners[:, :2], corners[:, 2:] - corners[:, :2]])

    def scores(tables: Tables, wanted: list[int]) -> Floats:
        if not whole(tables[0][:, 5]):
            raise ValueError("classes that are not whole numbers")
        return np.where(np.isin(tables[0][:, 5], wanted), tables[0][:, score], 0)

    return Layout("end2end", scores, boxes, None)


def rt_detr(classes: int | None) -> Layout:
    """Centre and size as fractions of the input, then class scores, or one score and its class."""
    return replace(
        yolov8(classes, transposed=True) if classes else end_to_end(flat=False),
        name="rtdetr",
        boxes=lambda tables, rows, size: _centred(tables[0][rows]) * np.tile(size, 2),
    )


def nanodet(classes: int, bins: int, strides: Strides, scores_in: int) -> Layout:
    """Class scores start table `scores_in`; `bins` values end the other table, or the only one."""
    centre = 0.5 if len(strides) == 3 else 0.0  # NanoDet-Plus measures from a cell's corner

    def boxes(tables: Tables, rows: Ints, size: Size) -> Floats:
        # Each side's distance from the cell is the mean of a softmax over whole strides.
        logits = tables[scores_in - 1][rows, -bins:].reshape(len(rows), 4, bins // 4)
        cells = grid(size, strides)[rows]
        weights = np.exp(logits - logits.max(2, keepdims=True))
        sides = weights @ np.arange(bins // 4) / weights.sum(2) * cells[:, 2:]
        middles = (cells[:, :2] + centre) * cells[:, 2:]
        return np.hstack([middles - sides[:, :2], sides[:, :2] + sides[:, 2:]])

    def scores(tables: Tables, wanted: list[int]) -> Floats:
        return _best(tables[scores_in], wanted)

    return Layout("nanodet", scores, boxes, classes, _STANDARDISED)


def whole(values: Floats) -> bool:
    return bool((values == values.round()).all())


def fractions(values: Floats) -> bool:
    """Whether all lie from 0 to 1, give or take a quantised network's rounding."""
    return bool((np.abs(values - 0.5) < 0.52).all())


def _best(scores: Floats, wanted: list[int]) -> Floats:
    return np.asarray(scores[:, wanted].max(1))


def _centred(values: Floats) -> Floats:
    return np.hstack([values[:, :2] - values[:, 2:4] / 2, values[:, 2:4]]).astype(float)
