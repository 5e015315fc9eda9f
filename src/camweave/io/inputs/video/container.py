"""What files and streams have in common once FFmpeg has opened them."""

import math
from typing import Any

from av.container import InputContainer

from camweave.core.errors import InputError

# These store only when a frame is decoded; FFmpeg's guess at when it is shown is often wrong.
_DECODING_STAMPS_ONLY = ("avi", "asf")
_NO_TIMESTAMPS = 0x80  # AVFMT_NOTIMESTAMPS


def video_stream(container: InputContainer) -> Any:
    """The main video. Raises InputError, with only the cause, if there is none to decode."""
    stream: Any = container.streams.best("video")
    if stream is None or container.format.name == "tty":  # FFmpeg would draw a text file
        raise InputError("it holds no video")
    if stream.codec_context is None:
        raise InputError("its codec is not supported")
    return stream


def has_stamps(container: InputContainer) -> bool:
    """Raw H.264 and MJPEG have none, and FFmpeg makes some up."""
    return not container.format.flags & _NO_TIMESTAMPS


def stamp_of(packet: Any, container: InputContainer) -> float:
    """Seconds, or NaN."""
    ticks = packet.dts if container.format.name in _DECODING_STAMPS_ONLY else packet.pts
    if ticks is None or not has_stamps(container):
        return math.nan
    base = packet.time_base
    return float(ticks * base.numerator / base.denominator)
