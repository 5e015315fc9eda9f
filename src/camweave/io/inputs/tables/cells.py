"""What a table's cell may spell: a number or a time."""

import re

from camweave.site.times import is_time

_NUMBER = re.compile(
    r"[-+\u2212]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?|nan|inf(inity)?)", re.IGNORECASE
)


def is_number(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is meant as a number or a time, rather than as a heading."""
    return is_number(cell) or is_time(cell)


def to_number(cell: str) -> float:
    """The value of a cell that `is_number`, with a decimal point or comma."""
    return float(cell.replace(",", ".").replace("\u2212", "-"))
