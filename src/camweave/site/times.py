"""Times as people and recorders write them: in a site file, in a table or in a file's name."""

import re
from pathlib import Path

import numpy as np

# Python's own fromisoformat takes few of these before 3.11, and drops nanoseconds.
_ISO_DATE = re.compile(
    r"(\d{4})[-/](\d\d?)[-/](\d\d?)[T ]+(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?"
    r" ?(?:Z|UTC|([-+])(\d\d):?(\d\d)?)?",
    re.IGNORECASE,
)
_CLOCK = re.compile(r"(\d{1,6}):([0-5]\d):([0-5]\d(?:[.,]\d+)?)")
_LOCAL_DATE = re.compile(r"\d\d?[-/.]\d\d?[-/.]\d{2,4}([ ,T].*)?")
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?=(20\d\d)[-_./]?(\d\d)[-_./]?(\d\d)(?:[-_./ T]{0,3}| at )"
    r"(\d\d)[-_.:h/]?(\d\d)[-_.:m]?(\d\d)(?:[-_.]?(\d{3}))?(?!\d))"
)
_UNIX_TIME_IN_NAME = re.compile(r"(?<!\d)(1[4-9]\d{8})(?:\.?(\d{3}))?(?!\d)")

EARLIEST_DATE_SECONDS = 1e9
"""2001. A smaller time counts from something else, or comes from a clock that was never set."""


def is_time(text: str) -> bool:
    """Whether it is meant as a time of day or a date, even one that `to_seconds` refuses."""
    return any(form.fullmatch(text) for form in (_ISO_DATE, _CLOCK, _LOCAL_DATE))


def is_date(text: str) -> bool:
    return is_time(text) and not _CLOCK.fullmatch(text)


def to_seconds(text: str) -> float:
    """Seconds of `h:mm:ss`, or since 1970 of an ISO date, in UTC unless it names its zone."""
    if clock := _CLOCK.fullmatch(text):
        return int(clock[1]) * 3600 + int(clock[2]) * 60 + float(clock[3].replace(",", "."))
    if date := _ISO_DATE.fullmatch(text):
        minute = "{}-{:0>2}-{:0>2}T{:0>2}:{}".format(*date.groups())
        try:
            minutes = int(np.datetime64(minute, "m").astype(np.int64))
        except ValueError:
            raise ValueError("is not a date that exists") from None
        ahead = (60 * int(date[8] or 0) + int(date[9] or 0)) * (-1 if date[7] == "-" else 1)
        return 60 * (minutes - ahead) + float((date[6] or "0").replace(",", "."))
    if _LOCAL_DATE.fullmatch(text):
        raise ValueError("could have the day or the month first; write it as 2025-01-31T12:00:00")
    raise ValueError("is not a time: write seconds, h:mm:ss or 2025-01-31T12:00:00")


def date_in_name(path: Path) -> float | None:
    """Seconds since 1970 of the first date in a file's name, which may begin in its folders'."""
    text = "/".join((*path.parts[-3:-1], path.stem))
    name_begins = len(text) - len(path.stem)
    for found in _DATE_IN_NAME.finditer(text):
        if found.end(6) > name_begins and int(found[6]) < 60:
            try:
                whole = to_seconds("{}-{}-{}T{}:{}:{}".format(*found.groups()))
            except ValueError:
                continue
            # Three more digits after a dash or an underscore usually count the parts.
            counted = found[7] is None or text[found.end(6)] in "-_"
            return whole + (0 if counted else int(found[7]) / 1000)
    unix = _UNIX_TIME_IN_NAME.search(path.stem)
    return int(unix[1]) + int(unix[2] or 0) / 1000 if unix else None
