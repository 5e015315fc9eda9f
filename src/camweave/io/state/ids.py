"""Ids that a restarted node never gives out again."""

import logging
import time
from collections.abc import Iterator
from pathlib import Path

from camweave.io.atomic import replacing

log = logging.getLogger(__name__)

_LEASE = 1000


def leased_ids(path: Path, first: int = 1, step: int = 1) -> Iterator[int]:
    """Count from `first` in `step`s, above every id that `path` records as perhaps in use."""
    taken = -(-max(_ceiling(path) - first, 0) // step)
    start = first + taken * step
    while True:
        stop = start + _LEASE * step
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(path) as draft:
                draft.write_text(f"{stop}\n")
        except OSError as error:
            log.warning("%s: %s; after a restart, ids may be reused", path, error.strerror)
        yield from range(start, stop, step)
        start = stop


def _ceiling(path: Path) -> int:
    try:
        return int(path.read_text())
    except (FileNotFoundError, NotADirectoryError):
        return 0
    except ValueError:
        log.warning("%s is damaged; ids go on from the time in milliseconds", path)
        return time.time_ns() // 1_000_000
