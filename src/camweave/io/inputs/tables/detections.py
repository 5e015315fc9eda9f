"""A camera's `detections:` file: MOTChallenge rows, as text or as a NumPy array."""

import logging
from array import array
from collections.abc import Iterable, Iterator
from itertools import chain
from pathlib import Path

import numpy as np

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.core.records import Detections, Floats, Ints, Size
from camweave.io.inputs.tables.reader import Row, Table

_log = logging.getLogger(__name__)

_LAYOUT = "frame, id, left, top, width, height, score"
_USUAL_COLUMNS = [0, 2, 3, 4, 5, 6]
_FIRST_FEATURE = 10
# What headers call the frame, the box's four numbers and the score.
_NAMES = (
    ("frame", "frame_id", "frame_number"),
    ("left", "bb_left", "x1", "xmin", "x"),
    ("top", "bb_top", "y1", "ymin", "y"),
    ("width", "bb_width", "w"),
    ("height", "bb_height", "h"),
    ("score", "conf", "confidence"),
)
_OTHER_BOX_NAMES = {"x2", "xmax", "right", "cx", "xc", "x_center", "center_x"}


class DetectionFile:
    """Every frame's boxes. Rows may come in any order; within a frame they keep theirs."""

    def __init__(self, path: Path) -> None:
        self.path = path
        # (n, 6) frame, box and score; and (n, d) features, which stay on disk if in an array
        rows, self._features = (_read_array if path.suffix.lower() == ".npy" else _read_text)(path)
        if not len(rows):
            _log.warning("%s: holds no boxes", path)
        frames = _frame_numbers(path, rows[:, 0])
        self._order = np.argsort(frames, kind="stable")
        self._frames = frames[self._order]
        self._boxes = rows[:, 1:5]
        self._scores = _unit_scores(path, rows[:, 5])
        self.last_frame = int(frames.max(initial=0))

    def at(self, frame: int) -> Detections:
        first, end = np.searchsorted(self._frames, [frame, frame + 1])
        rows = self._order[first:end]
        features = np.array(self._features[rows], float) if self._features.shape[1] else None
        return Detections(self._boxes[rows], self._scores[rows], features)

    def extent(self) -> Size:
        """The smallest picture that holds every box."""
        corners = np.nan_to_num(self._boxes[:, :2] + self._boxes[:, 2:], posinf=0)
        width, height = np.ceil(corners.max(0, initial=1)).clip(max=limits.PICTURE_SIDE)
        return int(width), int(height)


def _read_array(path: Path) -> tuple[Floats, Floats]:
    try:
        rows = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except Exception:  # a damaged header raises whatever Python's own parser does
        raise InputError(f"{path}: is not a whole NumPy array of numbers") from None
    if not isinstance(rows, np.ndarray) or rows.dtype.kind not in "fiu":
        raise InputError(f"{path}: is not a NumPy array of numbers")
    if not rows.size:
        return np.empty((0, 6)), np.empty((0, 0))
    if rows.ndim != 2 or rows.shape[1] < 6:
        raise InputError(f"{path}: has shape {rows.shape}; each row must be {_LAYOUT}")
    _check_feature_length(path, rows.shape[1] - _FIRST_FEATURE)
    boxes = np.array(rows[:, _USUAL_COLUMNS[: rows.shape[1] - 1]], float)
    return _with_scores(boxes), rows[:, _FIRST_FEATURE:]


def _read_text(path: Path) -> tuple[Floats, Floats]:
    table = Table(path)
    rows = iter(table)
    first = next(rows, None)
    if first is None:
        return np.empty((0, 6)), np.empty((0, 0))
    width = len(first.cells)
    columns = _columns(table, width)
    if max(columns) >= width:
        raise first.error(f"{width} columns; each row must be {_LAYOUT}")
    # Under a header, further columns may be anything, unless they are called features.
    extra = range(table.header.get("f0", width) if table.header else _FIRST_FEATURE, width)
    _check_feature_length(path, len(extra))
    values, features = array("d"), array("f")
    for row in _whole_rows(chain([first], rows), max(*columns, *extra) + 1, width):
        values.extend(row.numbers(columns))
        features.extend(row.numbers(extra))
    boxes = np.reshape(values, (-1, len(columns)))
    return _with_scores(boxes), np.reshape(features, (len(boxes), len(extra)))


def _with_scores(rows: Floats) -> Floats:
    return rows if rows.shape[1] == 6 else np.column_stack([rows, np.ones(len(rows))])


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


def _columns(table: Table, width: int) -> list[int]:
    """Where the frame, the box and the score are: by name if the header tells, else by custom."""
    named = [next((table.header[n] for n in names if n in table.header), -1) for names in _NAMES]
    if min(named[:5]) >= 0:
        return [position for position in named if position >= 0]
    if other := sorted(_OTHER_BOX_NAMES & table.header.keys()):
        raise InputError(f"{table.path}: has a column {other[0]!r}; each row must be {_LAYOUT}")
    return _USUAL_COLUMNS if width > 6 else _USUAL_COLUMNS[:5]


def _check_feature_length(path: Path, length: int) -> None:
    if length > limits.FEATURE_LENGTH:
        raise InputError(f"{path}: {length} features a box; the limit is {limits.FEATURE_LENGTH}")


def _frame_numbers(path: Path, values: Floats) -> Ints:
    valid = (values >= 0) & (values <= limits.FRAME_NUMBER) & (values == np.round(values))
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(
            f"{path}: row {row + 1}: the frame is {values[row]:g}, "
            f"not a whole number from 1 to {limits.FRAME_NUMBER:,}"
        )
    frames = values.astype(np.int64)
    if not frames.all():
        _log.warning("%s: frames count from 0; frame 0 is taken to be the first", path)
        frames += 1
    numbers, counts = np.unique(frames, return_counts=True)
    if counts.max(initial=0) > limits.BOXES_A_FRAME:
        raise InputError(
            f"{path}: frame {numbers[counts.argmax()]} has {counts.max()} boxes; "
            f"the limit is {limits.BOXES_A_FRAME}"
        )
    return frames


def _unit_scores(path: Path, scores: Floats) -> Floats:
    """Scores from 0 to 1. MOTChallenge writes -1 for a value that it does not have."""
    known = np.isfinite(scores) & (scores != -1)
    low, high = scores[known].min(initial=0), scores[known].max(initial=1)
    if high - low > 1:
        _log.warning("%s: scores from %g to %g are rescaled to run from 0 to 1", path, low, high)
    return np.where(scores == -1, 1.0, (scores - low) / (high - low))
