"""Reading what is left of a bag file whose end, and so whose index, was never written.

rosbags needs the index. These readers walk the records from the start instead, pass over a
damaged chunk, and stop where the file does. They follow the MCAP and ROS 1 bag 2.0 formats.
"""

import bz2
import io
import sqlite3
import struct
import sys
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import lz4.frame  # type: ignore[import-untyped]

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["Message", "scan_mcap", "scan_ros1", "scan_sqlite", "zstd"]

_LARGEST_RECORD_BYTES = 2**30
_DECOMPRESSORS: dict[bytes, Any] = {
    b"zstd": zstd.ZstdDecompressor,
    b"lz4": lz4.frame.LZ4FrameDecompressor,
    b"bz2": bz2.BZ2Decompressor,
}
# What parsing garbage raises.
_GARBAGE = (struct.error, KeyError, ValueError)


class Message(NamedTuple):
    topic: str
    type: str  # as ROS 2 spells it: sensor_msgs/msg/Image
    time: float  # when the recorder received it
    data: bytes


def scan_sqlite(path: Path) -> Iterator[Message]:
    # The first mode also reads the write-ahead log, but needs a folder that it can write to.
    modes = ["mode=ro"] * Path(f"{path}-wal").exists() + ["immutable=1"]
    query = """SELECT name, type, timestamp, data FROM messages
        CROSS JOIN topics ON topics.id = topic_id ORDER BY messages.id"""
    for mode in modes:
        found = False
        uri = f"{path.absolute().as_uri()}?{mode}"
        with (
            suppress(sqlite3.Error, TypeError, ValueError),
            closing(sqlite3.connect(uri, uri=True, check_same_thread=False)) as database,
        ):
            # Without this, SQLite refuses a file that is shorter than its header says.
            database.execute("PRAGMA writable_schema = ON")
            for topic, kind, time, data in database.execute(query):
                found = True
                yield Message(str(topic), str(kind), time * 1e-9, bytes(memoryview(data)))
        if found:
            return


def scan_mcap(path: Path) -> Iterator[Message]:
    schemas: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with path.open("rb") as file:
        file.seek(8)
        for code, body in _mcap_records(file):
            with suppress(*_GARBAGE):
                (key,) = struct.unpack_from("<H", body)
                if code == 3:
                    schemas[key] = _sized(body, 2).decode()
                elif code == 4:
                    (schema,) = struct.unpack_from("<H", body, 2)
                    channels[key] = _sized(body, 4).decode(), schemas[schema]
                elif code == 5:
                    (time,) = struct.unpack_from("<Q", body, 6)
                    yield Message(*channels[key], time * 1e-9, body[22:])


def _mcap_records(file: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, bytes]]:
    while len(head := file.read(9)) == 9 and head[0]:
        code, size = struct.unpack("<BQ", head)
        body = file.read(min(size, _LARGEST_RECORD_BYTES))
        if code == 6 and not in_chunk:
            with suppress(*_GARBAGE):
                compression = _sized(body, 28)
                yield from _mcap_records(_unpack(compression, body[40 + len(compression) :]), True)
        elif len(body) == size:
            yield code, body


def scan_ros1(path: Path) -> Iterator[Message]:
    """The messages keep ROS 1's serialisation."""
    connections: dict[bytes, tuple[str, str]] = {}
    with path.open("rb") as file:
        file.readline(64)
        for header, body in _ros1_records(file):
            with suppress(*_GARBAGE):
                if header[b"op"] == b"\x07":
                    kind = _fields(body)[b"type"].decode().replace("/", "/msg/")
                    connections[header[b"conn"]] = header[b"topic"].decode(), kind
                elif header[b"op"] == b"\x02":
                    seconds, nanoseconds = struct.unpack("<II", header[b"time"])
                    time = (seconds * 10**9 + nanoseconds) * 1e-9
                    yield Message(*connections[header[b"conn"]], time, body)


def _ros1_records(
    file: BinaryIO, in_chunk: bool = False
) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    # A chunk that was still open claims to be empty; its records then follow at the top level.
    with suppress(*_GARBAGE):
        while True:
            (size,) = struct.unpack("<I", file.read(4))
            header = _fields(file.read(min(size, _LARGEST_RECORD_BYTES)))
            (size,) = struct.unpack("<I", file.read(4))
            body = file.read(min(size, _LARGEST_RECORD_BYTES))
            if header[b"op"] == b"\x05" and not in_chunk:
                yield from _ros1_records(_unpack(header[b"compression"], body), True)
            elif len(body) == size:
                yield header, body


def _fields(block: bytes) -> dict[bytes, bytes]:
    fields, start = {}, 0
    while start < len(block):
        field = _sized(block, start)
        name, value = field.split(b"=", 1)
        fields[name] = value
        start += 4 + len(field)
    return fields


def _sized(block: bytes, start: int) -> bytes:
    (size,) = struct.unpack_from("<I", block, start)
    return block[start + 4 : start + 4 + size]


def _unpack(compression: bytes, data: bytes) -> BinaryIO:
    """As much of a chunk as can be decompressed."""
    if compression in (b"", b"none"):
        return io.BytesIO(data)
    try:
        return io.BytesIO(_DECOMPRESSORS[compression]().decompress(data))
    except (zstd.ZstdError, OSError, RuntimeError):
        return io.BytesIO()
