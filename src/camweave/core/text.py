"""Keeping users' text harmless wherever it goes, and their passwords out of sight."""

import re
import zlib
from collections.abc import Iterable
from difflib import get_close_matches

# Greedy up to the last @, as people paste passwords that hold @, / or # unescaped.
_URL_PASSWORD = re.compile(r"(://[^\s:/]*:)\S*@")
# Some cameras take the password in the query or the path.
_PASSWORD_FIELD = re.compile(
    r"((?:pass(?:word|wd|phrase)?|pwd|pas|token|secret|key|auth)=)[^\s&;'\"]+", re.IGNORECASE
)
_URL = re.compile(r"://\S+")
_PLAIN_NUMBER = re.compile(r"[+-]?[0-9]+(\.[0-9]+)?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_FILE_NAME_BYTES = 200


def hide_passwords(text: str) -> str:
    """The text with `***` for the password or token in every URL that it holds."""
    text = _URL_PASSWORD.sub(r"\1***@", text)
    return _URL.sub(lambda url: _PASSWORD_FIELD.sub(r"\1***", url[0]), text)


def csv_cell(text: str) -> str:
    """The text, after an apostrophe if a spreadsheet would run it as a formula."""
    runs = text.startswith(("\t", "\r")) or text.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{text}" if runs and not _PLAIN_NUMBER.fullmatch(text) else text


def file_name(text: str) -> str:
    """A name that stays in its folder. One that had to change gains a checksum, to stay unique."""
    safe = re.sub(r"^[-. ]|[^-\w. ]|[. ]\Z", "_", text)
    safe = safe.encode()[:_LONGEST_FILE_NAME_BYTES].decode(errors="ignore")
    if _WINDOWS_DEVICE.fullmatch(safe):
        safe = f"_{safe}"
    if safe and safe == text:
        return text
    return f"{safe}_{zlib.crc32(text.encode(errors='replace')):08x}"


def quoted(text: str) -> str:
    """Users' text for a message: on one line, short, and without passwords."""
    text = hide_passwords(text)
    return repr(text if len(text) <= 60 else f"{text[:57]}...")


def suggestion(word: str, known: Iterable[str]) -> str:
    """`; did you mean ...?` with the closest known word, or nothing if none is close."""
    by_folded = {name.casefold(): name for name in known}
    close = get_close_matches(word[:200].casefold(), by_folded, n=1)
    return f"; did you mean {quoted(by_folded[close[0]])}?" if close else ""
