"""The families of detection network: how each wants its picture, and how it writes its boxes.

All predict one box for each cell of a few grids, finest grid first and row by row. A family is
known by its outputs' shapes, given the number of cells. Class 0 is taken to be people.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from camweave.errors import InputError
from camweave.records import Floats, Ints, Size

_STRIDES = (8, 16, 32)
_NANODET_BINS = 32  # four sides of eight bins, where they share an output with the classes


@dataclass(frozen=True)
class Layout:
    """The network's input is (pixel - mean) / spread, with channels in its own order."""

    name: str
    scores: Callable[[list[Floats]], Floats]  # outputs -> (cells,)
    boxes: Callable[[list[Floats], Ints, Size], Floats]  # outputs, n cells, input size -> (n, 4)
    rgb: bool = False
    mean: tuple[float, float, float] = (0.0, 0.0, 0.0)
    spread: tuple[float, float, float] = (1.0, 1.0, 1.0)


def recognise(name: str, outputs: list[Floats], size: Size) -> Layout:
    """The layout of a network that gave `outputs` for a picture of `size`."""
    cells, with_coarse = len(_grid(size, _STRIDES)), len(_grid(size, (*_STRIDES, 64)))
    match [output.shape for output in outputs]:
        case [(1, values, count)] if count == cells and values > 4:
            return _YOLO
        case [(1, count, values)] if count == with_coarse and values > _NANODET_BINS:
            return _joined_nanodet((*_STRIDES, 64), centre=0.0)
        case [(1, count, values)] if count == cells and values - _NANODET_BINS in (1, 80):
            return _joined_nanodet(_STRIDES, centre=0.5)
        case [(1, count, values)] if count == cells and values > 5:
            return _YOLOX
        case [(1, count, _), (1, same, _)] if count == same == cells:
            # Only the classes are probabilities.
            classes = int(outputs[0].min() < 0 or outputs[0].max() > 1)
            if outputs[1 - classes].shape[2] % 4 == 0:
                return _split_nanodet(classes)
    found = ", ".join(str(list(output.shape)) for output in outputs)
    raise InputError(
        f"{name}: not a known detector: for a {size[0]}x{size[1]} picture its outputs are {found}."
        f" Known are YOLOv8/11 [1, 4 + classes, {cells}], YOLOX [1, {cells}, 5 + classes],"
        f" NanoDet [1, {cells}, classes] with [1, {cells}, 4 x bins], and NanoDet-Plus"
        f" [1, {with_coarse}, classes + 32]; export without NMS"
    )


@lru_cache(maxsize=32)
def _grid(size: Size, strides: tuple[int, ...]) -> Floats:
    """Every cell's column, row and stride."""
    levels = []
    for stride in strides:
        rows, columns = np.indices((-(-size[1] // stride), -(-size[0] // stride))).reshape(2, -1)
        levels.append(np.column_stack([columns, rows, np.full(len(rows), stride)]))
    return np.concatenate(levels).astype(float)


def _around(centres: Floats, sizes: Floats) -> Floats:
    return np.hstack([centres - sizes / 2, sizes]).astype(float)


def _yolo_boxes(outputs: list[Floats], cells: Ints, size: Size) -> Floats:
    values = outputs[0][0].T[cells]
    return _around(values[:, :2], values[:, 2:4])


def _yolox_boxes(outputs: list[Floats], cells: Ints, size: Size) -> Floats:
    values, grid = outputs[0][0, cells], _grid(size, _STRIDES)[cells]
    if np.median(outputs[0][0, :, 0]) > size[0] / 4:  # exported with --decode_in_inference
        return _around(values[:, :2], values[:, 2:4])
    stride = grid[:, 2:]
    return _around((values[:, :2] + grid[:, :2]) * stride, np.exp(values[:, 2:4]) * stride)


def _nanodet_boxes(bins: Floats, grid: Floats, centre: float) -> Floats:
    """Each side's distance from the cell is the mean of a softmax over whole strides."""
    bins = bins.reshape(len(bins), 4, bins.shape[1] // 4)
    weights = np.exp(bins - bins.max(2, keepdims=True))
    sides = weights @ np.arange(bins.shape[2]) / weights.sum(2) * grid[:, 2:]
    middles = (grid[:, :2] + centre) * grid[:, 2:]
    return np.hstack([middles - sides[:, :2], sides[:, :2] + sides[:, 2:]])


def _nanodet(classes: int, boxes: Callable[[list[Floats], Ints, Size], Floats]) -> Layout:
    mean, spread = (103.53, 116.28, 123.675), (57.375, 57.12, 58.395)
    return Layout("NanoDet", lambda outputs: outputs[classes][0, :, 0], boxes, False, mean, spread)


def _split_nanodet(classes: int) -> Layout:
    def boxes(outputs: list[Floats], cells: Ints, size: Size) -> Floats:
        return _nanodet_boxes(outputs[1 - classes][0, cells], _grid(size, _STRIDES)[cells], 0.5)

    return _nanodet(classes, boxes)


def _joined_nanodet(strides: tuple[int, ...], centre: float) -> Layout:
    def boxes(outputs: list[Floats], cells: Ints, size: Size) -> Floats:
        bins = outputs[0][0, cells, -_NANODET_BINS:]
        return _nanodet_boxes(bins, _grid(size, strides)[cells], centre)

    return _nanodet(0, boxes)


_YOLO = Layout("YOLO", lambda out: out[0][0, 4], _yolo_boxes, rgb=True, spread=(255, 255, 255))
_YOLOX = Layout("YOLOX", lambda out: out[0][0, :, 4] * out[0][0, :, 5], _yolox_boxes)
