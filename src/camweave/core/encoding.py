"""Opening text as people save it: UTF-8, -16 or -32, marked or not, with any line ends."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from camweave.core import limits
from camweave.core.errors import InputError

NOT_UTF8 = "the text is in a legacy code page, which cannot be told apart; save it as UTF-8"

# UTF-32 comes first, as its little-endian mark begins with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_UNDECODED = re.compile("[\udc80-\udcff]")


def read_lines(path: Path) -> Iterator[str]:
    """Each line without its end. Bytes that are not UTF-8 are kept, for `undecoded` to find."""
    try:
        with path.open(encoding=_encoding(path), errors="surrogateescape") as file:
            for number, line in enumerate(iter(lambda: file.readline(_READ), ""), 1):
                if "\0" in line:
                    raise InputError(f"{path}: line {number}: this is not a text file")
                if len(line) == _READ:
                    raise InputError(
                        f"{path}: line {number}: over {limits.LINE_CHARACTERS:,} characters long"
                    )
                # Files joined end to end keep their marks; DOS tools end a file with Ctrl-Z.
                yield line.lstrip("\ufeff").rstrip("\n\x1a")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    except UnicodeError:
        raise InputError(f"{path}: the text is damaged or cut short") from None


_READ = limits.LINE_CHARACTERS + 2


def undecoded(text: str) -> bool:
    return bool(_UNDECODED.search(text))


def _encoding(path: Path) -> str:
    if not path.is_file():  # a pipe can be read only once
        return "utf-8"
    with path.open("rb") as file:
        start = file.read(64)
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and not min(even, odd):
        return "utf-16-be" if even else "utf-16-le"
    return "utf-8"
