"""A camera's `times:` file: one time for each frame."""

import logging
from array import array
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats
from camweave.io.inputs.tables.reader import Row, Table

_log = logging.getLogger(__name__)

_TIME_COLUMNS = ("time", "times", "seconds", "stamp", "timestamp", "t")
# Some year after 5000: a larger number counts milliseconds or less.
_LATEST_SECONDS = 1e11
_SHORTEST_STEP_SECONDS = 5e-4
_LONGEST_STEP_SECONDS = 10.0


def read_times(path: Path) -> Floats:
    """The (n,) seconds in a file of one column, or of frame and time, or with a `time` column."""
    table = Table(path)
    rows = iter(table)
    head = list(islice(rows, 50))
    if not head:
        raise InputError(f"{path}: holds no times")
    rows = chain(head, rows)
    if _has_decimal_commas(table, head):
        table.delimiter = ";"
        rows = (replace(row, cells=[",".join(row.cells)]) for row in rows)
        width = 1
    else:
        width = len(head[0].cells)
    frame, time = _columns(table, width)
    frames, times = array("d"), array("d")
    for count, row in enumerate(rows):
        if len(row.cells) != width and len(table.header) < 2:
            raise row.width_error(width)
        times.append(row.seconds(time))
        frames.append(count if frame is None else row.number(frame))
        if abs(times[-1]) > _LATEST_SECONDS:
            raise row.error(f"{row.text(time)} is too large for seconds; is it in ms or ns?")
    order = np.argsort(frames)
    if (np.diff(np.take(frames, order)) != 1).any():
        raise InputError(
            f"{path}: column {(frame or 0) + 1} must name each frame once, with no gap"
        )
    ordered = np.take(times, order)
    if len(ordered) > 2:
        _check_step(path, float(np.median(np.diff(ordered))))
    return ordered


def _has_decimal_commas(table: Table, head: list[Row]) -> bool:
    """Whether `0,40` is one time. Only a count in front of the comma suggests otherwise."""
    if table.delimiter != "," or len(table.header) > 1:
        return False
    if any("." in row.cells[0] or not "".join(row.cells[1:] or "0").isdigit() for row in head):
        return False
    firsts = [row.cells[0] for row in head]
    if len(head) > 1 and any(firsts == [str(n + s) for n in range(len(head))] for s in (0, 1)):
        raise head[0].error(
            "this could be one time with a decimal comma, or a frame and a time; "
            "use a decimal point, or the header frame,time"
        )
    return True


def _columns(table: Table, width: int) -> tuple[int | None, int]:
    """Where the frame is, if anywhere, and the time."""
    for name in _TIME_COLUMNS:
        if name in table.header:
            return table.header.get("frame"), table.header[name]
    if width > 2:
        raise InputError(f"{table.path}: has {width} columns, and none is headed `time`")
    return (0, 1) if width == 2 else (None, 0)


def _check_step(path: Path, seconds: float) -> None:
    if seconds <= 0:
        raise InputError(f"{path}: most times are no later than the one before")
    if seconds < _SHORTEST_STEP_SECONDS:
        raise InputError(f"{path}: frames are {seconds:.2g} s apart; are the times in days?")
    if seconds > _LONGEST_STEP_SECONDS:
        _log.warning("%s: frames are %g s apart; are the times in milliseconds?", path, seconds)
