"""The one reader of users' text tables, however an editor or a spreadsheet saved them.

    table = Table(path, columns=["passage", "enter"])
    for row in table:
        row.text("passage"), row.seconds("enter")

Every error is an `InputError` that names the file, the line, the column and the cause.
"""

import csv
import math
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice
from pathlib import Path

from camweave.core.encoding import NOT_UTF8, read_lines, undecoded
from camweave.core.errors import InputError
from camweave.core.text import quoted, suggestion
from camweave.io.inputs.tables.cells import is_number, is_value, to_number
from camweave.site.times import to_seconds

# The comma comes late because it may be a decimal mark; " " stands for any run of spaces.
_DELIMITERS = ";\t|, "
_HEAD_LINES = 50
_BLANK = re.compile(r'[\s,;|"]*')
_OPEN_CELL = re.compile(r'(^|[,;|\t])"([^"]|"")*$')
_CLOSED_CELL = re.compile(r'([^"]|"")*"([,;|\t]|$)')
_SPACED_CELL = re.compile(r'"([^"]*)"|(\d{4}-\d\d-\d\d \d\d?:\S+|\S+)')
_THOUSANDS = re.compile(r"-?\d{1,3}([ ,.'\u00a0\u202f]\d{3})+([.,]\d+)?")
_MAYBE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2},\d{3}")
# A missing value, a spreadsheet's error, or a decimal number with one word before or after it.
_SPOILT = re.compile(r"(?i)#?n/?a|null|none|[-?]|#[A-Z/0]+[!?]|([^#\s]+ )?\d+[^\w\s]\d+( ?[a-z]+)?")

Column = int | str


class Table:
    """A table that is read once, row by row.

    With `columns`, it must have a header that names them. Without, it is a table of numbers or
    times, and a header is optional. Titles, blank lines and `# ` comments are skipped.
    """

    def __init__(self, path: Path, columns: Sequence[str] = ()) -> None:
        self.path = path
        self.delimiter = ","
        self.header: dict[str, int] = {}
        """Each column's position, by its name in lower case with `_` for spaces."""
        self.decimal_mark = ""
        self._header_cells: list[str] = []
        lines = ((n, line) for n, line in _records(read_lines(path)) if not _is_blank(line))
        head = list(islice(lines, _HEAD_LINES))
        start = self._find_header(head, columns) if columns else self._find_values(head)
        self._lines = chain(head[start:], lines)

    def __iter__(self) -> Iterator["Row"]:
        for number, line in self._lines:
            cells = _split(line, self.delimiter)
            # A header comes again where files were joined.
            if line.lstrip().startswith("# ") or cells == self._header_cells:
                continue
            row = Row(self, number, cells)
            if 1 < len(self._header_cells) < len(cells):
                raise row.width_error(len(self._header_cells), "the header")
            yield row

    def read_number(self, cell: str) -> float:
        """Raise ValueError unless the cell is a number that can be read in one way only."""
        if not is_number(cell):
            grouped = _THOUSANDS.fullmatch(cell)
            raise ValueError("has a thousands separator" if grouped else "is not a number")
        mark = "," if "," in cell else "." if "." in cell else ""
        if mark and mark != self.decimal_mark:
            if self.decimal_mark or (self.delimiter == "," and _MAYBE_THOUSANDS.fullmatch(cell)):
                raise ValueError(
                    f"could have {mark!r} for decimals or for thousands; "
                    "use one decimal mark throughout, and no thousands separator"
                )
            self.decimal_mark = mark
        return to_number(cell)

    def _find_header(self, head: list[tuple[int, str]], columns: Sequence[str]) -> int:
        if not head:
            raise InputError(f"{self.path}: is empty; it needs the header {','.join(columns)}")
        options = [
            (index, delimiter, {column_name(cell) for cell in _split(line, delimiter)})
            for index, (_, line) in enumerate(head)
            for delimiter in _DELIMITERS
        ]
        index, self.delimiter, names = max(options, key=lambda o: len(o[2] & set(columns)))
        for column in columns:
            if column not in names:
                close = suggestion(column, names - set(columns)).replace("did you mean", "is it")
                raise InputError(
                    f"{self.path}: line {head[index][0]}: no column {column!r}{close or '.'} "
                    f"The header must name {', '.join(columns)}"
                )
        self._set_header(*head[index])
        return index + 1

    def _find_values(self, head: list[tuple[int, str]]) -> int:
        lines = [line for _, line in head]
        start = next((n for n, line in enumerate(lines) if _holds_values(line)), None)
        if start is None:
            if len(head) > 1 or (head and re.match(r"\W*\d", lines[0])):
                raise InputError(
                    f"{self.path}: line {head[-1][0]}: {quoted(lines[-1])} is not a row of numbers"
                )
            return len(head)
        self.delimiter = _delimiter_of(lines[start:])
        width = len(_split(lines[start], self.delimiter))
        while start and _is_spoilt_row(_split(lines[start - 1], self.delimiter), width):
            start -= 1
        above = [_split(line.lstrip("# "), self.delimiter) for line in lines[:start]]
        names = [len(set(map(column_name, cells))) * (len(cells) >= width) for cells in above]
        if any(names):  # of a title, a header and a row of units, the header has the most
            self._set_header(*head[names.index(max(names))])
        return start

    def _set_header(self, number: int, line: str) -> None:
        self._header_cells = _split(line, self.delimiter)
        for position, cell in enumerate(_split(line.lstrip("#"), self.delimiter)):
            name = column_name(cell)
            if name and self.header.setdefault(name, position) != position:
                raise InputError(f"{self.path}: line {number}: column {quoted(name)} comes twice")


@dataclass(frozen=True)
class Row:
    """One line of a table. A column is a name from the header, or a position from 0."""

    table: Table
    line: int
    cells: list[str]

    def has(self, column: Column) -> bool:
        """Whether the column exists and this row has something in it."""
        return bool(self._cell(column))

    def text(self, column: Column) -> str:
        cell = self._cell(column)
        if not cell:
            raise self.error(f"{_label(column)} is empty")
        if undecoded(cell):
            raise self.error(f"{_label(column)}: {NOT_UTF8}")
        return cell

    def number(self, column: Column, finite: bool = True) -> float:
        cell = self.text(column)
        try:
            value = self.table.read_number(cell)
        except ValueError as cause:
            raise self._bad(column, str(cause)) from None
        if finite and not math.isfinite(value):
            raise self._bad(column, "is not a finite number")
        return value

    def numbers(self, positions: Sequence[int]) -> list[float]:
        """Several numbers, finite or not: quicker than one by one."""
        if self.table.decimal_mark == ".":
            with suppress(ValueError, IndexError):
                return [float(self.cells[position]) for position in positions]
        return [self.number(position, finite=False) for position in positions]

    def integer(self, column: Column) -> int:
        if re.fullmatch("[0-9]{1,30}", cell := self.text(column)):
            return int(cell)  # exact, where a float would round
        if not (value := self.number(column)).is_integer():
            raise self._bad(column, "is not a whole number")
        return int(value)

    def seconds(self, column: Column) -> float:
        """A number of seconds, `h:mm:ss` or an ISO date."""
        if is_number(cell := self.text(column)) or _THOUSANDS.fullmatch(cell):
            return self.number(column)
        try:
            return to_seconds(cell)
        except ValueError as cause:
            raise self._bad(column, str(cause)) from None

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.table.path}: line {self.line}: {cause}")

    def width_error(self, width: int, model: str = "the first row") -> InputError:
        doubled = self.table.delimiter == "," and len(self.cells) > width
        hint = "; are commas also its decimal marks?" if doubled else ""
        return self.error(f"{len(self.cells)} columns, where {model} has {width}{hint}")

    def _cell(self, column: Column) -> str:
        position = self.table.header.get(column) if isinstance(column, str) else column
        return "" if position is None or position >= len(self.cells) else self.cells[position]

    def _bad(self, column: Column, cause: str) -> InputError:
        return self.error(f"{_label(column)}: {quoted(self._cell(column))} {cause}")


def _records(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    """Numbered lines, with those of one quoted cell joined. An unclosed quote joins nothing."""
    held: list[tuple[int, str]] = []
    for number, line in enumerate(lines, 1):
        if held or (line.count('"') % 2 and _OPEN_CELL.search(line)):
            held.append((number, line))
        else:
            yield number, line
        if len(held) > 1 and line.count('"') % 2:
            closes = _CLOSED_CELL.match(line)
            yield from [(held[0][0], " ".join(part for _, part in held))] if closes else held
            held = []
        elif len(held) > _HEAD_LINES:
            yield from held
            held = []
    yield from held


def _is_blank(line: str) -> bool:
    """Also a spreadsheet's empty row, and Excel's `sep=;` line."""
    return bool(_BLANK.fullmatch(line)) or (len(line) == 5 and line.startswith("sep="))


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        cells = [within or bare for within, bare in _SPACED_CELL.findall(line)]
    elif '"' in line:
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        except csv.Error:  # a quote that never closes; whoever reads that cell will complain
            cells = line.split(delimiter)
    else:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _delimiter_of(lines: list[str]) -> str:
    """The first delimiter that leaves the most lines readable, and that occurs if any does."""
    return max(
        _DELIMITERS,
        key=lambda d: (sum(_mostly_values(line, d) for line in lines), d in lines[0].strip()),
    )


def _holds_values(line: str) -> bool:
    return not line.lstrip().startswith("#") and any(_mostly_values(line, d) for d in _DELIMITERS)


def _is_spoilt_row(cells: list[str], width: int) -> bool:
    """A bad first row must not pass for a title: that would shift every later one."""
    if len(cells) != width or cells[0].startswith("# "):
        return False
    return any(map(is_value, cells)) or (width == 1 and bool(_SPOILT.fullmatch(cells[0])))


def _mostly_values(line: str, delimiter: str) -> bool:
    cells = [cell for cell in _split(line, delimiter)[:12] if cell]
    return 2 * sum(map(is_value, cells)) > len(cells)


def column_name(cell: str) -> str:
    """`Enter U`, `enter-u` and `enter_u (px)` are all `enter_u`."""
    plain = re.sub(r"\s*[(\[].{0,20}[)\]]$", "", cell[:200].casefold())
    return re.sub(r"[\s-]+", "_", plain.strip("#<> "))


def _label(column: Column) -> str:
    return f"column {column + 1 if isinstance(column, int) else column}"
