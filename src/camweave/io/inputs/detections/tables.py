"""Boxes in the rows of a text table or of a NumPy array."""

import logging
from array import array
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from sys import intern

import numpy as np

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.io.inputs.detections.columns import MOT, Columns, listed, named
from camweave.io.inputs.detections.rows import FrameNames, Rows
from camweave.io.inputs.tables.cells import is_value
from camweave.io.inputs.tables.reader import Row, Table

_log = logging.getLogger(__name__)

_FIRST_FEATURE = 10
NO_ROWS = Rows(np.empty(0), np.empty((0, 4)), np.empty(0), np.empty((0, 0)))


def read_array(path: Path, names: Sequence[str]) -> Rows:
    """`names` are the columns', if the site file gives them."""
    try:
        rows = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception:  # a damaged header raises whatever Python's own parser does
        raise InputError(f"{path}: is not a whole NumPy array of numbers") from None
    if not isinstance(rows, np.ndarray) or rows.dtype.kind not in "fiu":
        raise InputError(f"{path}: is not a NumPy array of numbers")
    if not rows.size:
        return NO_ROWS
    try:
        columns = listed(names or MOT, rows.shape[1] if rows.ndim == 2 else 0)
    except ValueError as cause:
        raise InputError(f"{path}: has shape {rows.shape}: {cause}") from None
    features = rows[:, _first_feature(columns, names) :]
    _check_feature_length(path, features.shape[1])
    return Rows(
        np.array(rows[:, columns.frame], float) + columns.from_zero,
        columns.boxes(np.array(rows[:, list(columns.box)], float)),
        np.ones(len(rows)) if columns.score is None else np.array(rows[:, columns.score], float),
        features,
        () if columns.label is None else [f"{label:g}" for label in rows[:, columns.label]],
        None if names else np.array(rows[:, : len(MOT)], float),
    )


def read_text(path: Path, names: Sequence[str], frames: FrameNames) -> Rows:
    table = Table(path)
    rows = iter(table)
    first = next(rows, None)
    if first is None:
        return NO_ROWS
    width = max(len(first.cells), len(table.header))
    try:
        headed = None if names else named(table.header)
    except ValueError as cause:
        raise InputError(f"{path}: {cause}") from None
    try:
        columns = headed or listed(names or MOT, width)
    except ValueError as cause:
        raise first.error(f"{cause}, or as `detections_columns:` names them") from None
    wanted = [*columns.box, *([] if columns.score is None else [columns.score])]
    # Under a header, further columns may be anything, unless they are called features.
    start = table.header.get("f0", width) if table.header else _first_feature(columns, names)
    extra = range(start, len(first.cells))
    _check_feature_length(path, len(extra))
    unnamed = not (names or headed)
    numbers, ids, values, features, labels = array("d"), array("d"), array("d"), array("f"), []
    needed = max(columns.frame, *wanted, *extra, columns.label or 0) + 1
    for row in _whole_rows(chain([first], rows), needed, width):
        numbers.append(_frame(row, columns, frames))
        values.extend(row.numbers(wanted))
        features.extend(row.numbers(extra))
        if columns.label is not None:
            labels.append(intern(row.cells[columns.label]))
        elif unnamed:
            ids.append(_second_value(row, labels))
    boxes = np.reshape(values, (-1, len(wanted)))
    return Rows(
        np.array(numbers),
        columns.boxes(boxes[:, :4]),
        boxes[:, 4] if len(wanted) > 4 else np.ones(len(boxes)),
        np.reshape(features, (len(boxes), len(extra))),
        labels if len(labels) == len(boxes) else (),
        np.column_stack([numbers, ids, boxes]) if unnamed else None,
        columns.vague,
    )


def _frame(row: Row, columns: Columns, frames: FrameNames) -> float:
    cell = row.text(columns.frame)
    if is_value(cell):
        return row.number(columns.frame, finite=False) + columns.from_zero
    try:
        return frames.number(cell)
    except ValueError as cause:
        raise row.error(str(cause)) from None


def _second_value(row: Row, labels: list[str]) -> float:
    """MOTChallenge's id, which may be anything. A word in its place is added to the classes."""
    cell = row.cells[1]
    try:
        return float(cell.replace(",", "."))
    except ValueError:
        if cell.replace(" ", "").isalpha():
            labels.append(intern(cell))
        return -1


def _first_feature(columns: Columns, names: Sequence[str]) -> int:
    return columns.first_feature or max(_FIRST_FEATURE, len(names))


def _whole_rows(rows: Iterable[Row], needed: int, width: int) -> Iterator[Row]:
    """Rows with the `needed` columns. A last row without them was cut off, and is left out."""
    short = None
    for row in rows:
        if short or (len(row.cells) > width and not row.table.header):
            raise (short or row).width_error(width)
        if len(row.cells) < needed:
            short = row
        else:
            yield row
    if short:
        _log.warning("%s", short.error("the last row is cut short, and is left out"))


def _check_feature_length(path: Path, length: int) -> None:
    if length > limits.FEATURE_LENGTH:
        raise InputError(f"{path}: {length} features a box; the limit is {limits.FEATURE_LENGTH}")
