"""What a table's cell may spell: a number or a time."""

import re
from datetime import datetime, timedelta, timezone

_NUMBER = re.compile(
    r"[-+\u2212]?(([0-9]+[.,]?[0-9]*|[.,][0-9]+)(e[-+]?[0-9]+)?|nan|inf(inity)?)", re.IGNORECASE
)
# datetime.fromisoformat takes few of these before Python 3.11, and drops nanoseconds.
_ISO_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_LOCAL_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}([ ,T].*)?")


def is_number(cell: str) -> bool:
    return len(cell) < 400 and bool(_NUMBER.fullmatch(cell))


def is_value(cell: str) -> bool:
    """Whether a cell is meant as a number or a time, rather than as a heading."""
    return is_number(cell) or any(form.fullmatch(cell) for form in (_ISO_DATE, _CLOCK, _LOCAL_DATE))


def to_number(cell: str) -> float:
    """The value of a cell that `is_number`, with a decimal point or comma."""
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def to_seconds(cell: str) -> float:
    """Seconds of `h:mm:ss`, or since 1970 of an ISO date, in UTC unless it names its zone."""
    if clock := _CLOCK.fullmatch(cell):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + to_number(clock[3])
    if date := _ISO_DATE.fullmatch(cell):
        year, month, day, hour, minute = map(int, date.groups()[:5])
        offset = timedelta(hours=int(date[8] or 0), minutes=int(date[9] or 0))
        try:
            zone = timezone(-offset if date[7] == "-" else offset)
            start = datetime(year, month, day, hour, minute, tzinfo=zone)
        except ValueError as error:
            raise ValueError(f"is not a date: {error}") from None
        return start.timestamp() + to_number(date[6] or "0")
    if _LOCAL_DATE.fullmatch(cell):
        raise ValueError("could have the day or the month first; write it as 2025-01-31T12:00:00")
    raise ValueError("is not a time: write seconds, h:mm:ss or 2025-01-31T12:00:00")
