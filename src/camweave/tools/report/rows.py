"""Reading our own result files in pieces: a day's are too long for memory, or for `io.tables`."""

import csv
from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from camweave.core.errors import InputError
from camweave.core.records import Floats, Ints
from camweave.core.text import quoted

_ROWS_A_PIECE = 5000


class Piece:
    """Some consecutive rows of a result file, by column."""

    def __init__(self, path: Path, header: list[str], rows: list[list[str]], line: int) -> None:
        self._path, self._header, self._rows, self._line = path, header, rows, line
        if set(map(len, rows)) != {len(header)}:
            odd = next(n for n, row in enumerate(rows) if len(row) != len(header))
            raise self._error(odd, f"{len(rows[odd])} cells under a header of {len(header)}")

    def __contains__(self, column: str) -> bool:
        return column in self._header

    def texts(self, column: str) -> list[str]:
        position = self._header.index(column)
        return [row[position] for row in self._rows]

    def numbers(self, *columns: str) -> Floats:
        """(n, len(columns)), all finite."""
        return np.column_stack([self._converted(column, float) for column in columns])

    def times(self, column: str = "time") -> Floats:
        return self._converted(column, float)

    def ids(self, column: str) -> Ints:
        return self._converted(column, int)

    def _converted(self, column: str, kind: type) -> "NDArray[Any]":
        cells = self.texts(column)
        if (values := _finite(cells, kind)) is None:
            row = next(n for n, cell in enumerate(cells) if _finite([cell], kind) is None)
            wanted = "an id" if kind is int else "a finite number"
            raise self._error(row, f"column {column}: {quoted(cells[row])} is not {wanted}")
        return values

    def _error(self, row: int, cause: str) -> InputError:
        return InputError(f"{self._path}: line {self._line + row}: {cause}")


def pieces(path: Path, columns: Sequence[str]) -> Iterator[Piece]:
    """The rows of a CSV file whose header must name `columns`."""
    try:
        with path.open(newline="", encoding="utf-8-sig") as file:
            reader = csv.reader(file)
            header = next(reader, [])
            if missing := [column for column in columns if column not in header]:
                raise InputError(f"{path}: line 1: no column {missing[0]!r}")
            line = 2
            while rows := list(islice(filter(None, reader), _ROWS_A_PIECE)):
                yield Piece(path, header, rows, line)
                line = reader.line_num + 1
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except (UnicodeError, csv.Error):
        raise InputError(f"{path}: is not a result file: it cannot be read as CSV") from None


def _finite(cells: list[str], kind: type) -> "NDArray[Any] | None":
    try:
        values: NDArray[Any] = np.fromiter(map(kind, cells), kind, len(cells))
    except (ValueError, OverflowError):
        return None
    return values if np.isfinite(values).all() else None
