"""One storage file of a bag: sqlite3, MCAP or ROS 1; whole or damaged; plain or in zstd."""

import logging
import math
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from rosbags import rosbag1, rosbag2

from camweave.core.errors import InputError
from camweave.io.inputs.bags.salvage import Message, scan_mcap, scan_ros1, scan_sqlite, zstd

_log = logging.getLogger(__name__)

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
_SCANNERS = {b"SQLite format 3": scan_sqlite, b"\x89MCAP": scan_mcap, b"#ROSBAG V2": scan_ros1}


class BagFile:
    """Read by rosbags where it can, and salvaged where it cannot.

    rosbags is given single files because, given a folder, it silently skips every topic that
    metadata.yaml describes differently from the storage file.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._plain = self._decompress() if _magic(path).startswith(ZSTD_MAGIC) else path
        magic = _magic(self._plain)
        scanner = next((scan for m, scan in _SCANNERS.items() if magic.startswith(m)), None)
        if scanner is None:
            cause = "is not a ROS 1 bag, nor ROS 2's sqlite3 or MCAP" if magic else "is empty"
            raise InputError(f"{path}: {cause}")
        self._scan = scanner
        self.is_ros1 = scanner is scan_ros1
        self.counts: Counter[tuple[str, str]] = Counter()
        """Of messages, by topic and type."""
        self.start, self.end = math.inf, -math.inf
        # rosbags ignores a write-ahead log, which is where the last messages are after a crash.
        log = Path(f"{self._plain}-wal")
        self._indexed = not (log.exists() and log.stat().st_size) and self._read_index()
        if not self._indexed:
            self._count_by_scanning()

    def messages(self, topics: Collection[str]) -> Iterator[Message]:
        reached = -math.inf
        if self._indexed:
            try:
                for message in self._indexed_messages(topics):
                    reached = message.time
                    yield message
                return
            except Exception as cause:  # rosbags passes on whatever its decoders raise
                _log.warning("%s: is damaged (%s); reading what is left", self.path, cause)
        yield from (m for m in self._scan(self._plain) if m.topic in topics and m.time > reached)

    def _reader(self) -> Any:
        return (rosbag1 if self.is_ros1 else rosbag2).Reader(self._plain)

    def _read_index(self) -> bool:
        try:
            with self._reader() as reader:
                for connection in reader.connections:
                    self.counts[connection.topic, connection.msgtype] += connection.msgcount
                if self.counts.total():
                    self.start, self.end = (reader.start_time - 1) * 1e-9, reader.end_time * 1e-9
        except Exception:  # as above
            return False
        return True

    def _indexed_messages(self, topics: Collection[str]) -> Iterator[Message]:
        with self._reader() as reader:
            if wanted := [each for each in reader.connections if each.topic in topics]:
                for connection, time, data in reader.messages(wanted):
                    yield Message(connection.topic, connection.msgtype, time * 1e-9, data)

    def _count_by_scanning(self) -> None:
        for message in self._scan(self._plain):
            self.counts[message.topic, message.type] += 1
            self.start, self.end = min(self.start, message.time), max(self.end, message.time)
        if not self.counts:
            raise InputError(f"{self.path}: is damaged or cut short; no message can be read")
        _log.warning(
            "%s: is damaged or cut short; %d messages can be read", self.path, self.counts.total()
        )

    def _decompress(self) -> Path:
        self._scratch = TemporaryDirectory(prefix="camweave-")  # goes when this object does
        plain = Path(self._scratch.name, self.path.stem)
        try:
            with (
                zstd.open(self.path) as packed,
                plain.open("wb") as file,
                suppress(EOFError, zstd.ZstdError),  # what came before the damage is kept
            ):
                while block := packed.read1(2**17):
                    file.write(block)
        except OSError as error:
            raise InputError(f"{self.path}: cannot unpack to {plain}: {error.strerror}") from None
        return plain


def _magic(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            return file.read(16)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
