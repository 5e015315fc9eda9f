"""What files and streams have in common once FFmpeg has opened them."""

import math
from fractions import Fraction
from typing import Any

import av
from av.container import InputContainer

from camweave.core.errors import InputError

# These store only when a frame is decoded; FFmpeg's guess at when it is shown is often wrong.
_DECODING_STAMPS_ONLY = ("avi", "asf")
_NO_TIMESTAMPS = 0x80  # AVFMT_NOTIMESTAMPS


def open_container(name: str, **options: Any) -> InputContainer:
    # A recorder's title may be in any code page. From PyAV 19 that is no error, and no option.
    if int(av.__version__.split(".")[0]) < 19:
        options["metadata_errors"] = "replace"
    container: InputContainer = av.open(name, "r", **options)
    return container


def video_stream(container: InputContainer) -> Any:
    """The main video. Raises InputError, with only the cause, if there is none to decode."""
    stream: Any = container.streams.best("video")
    if stream is None or container.format.name == "tty":  # FFmpeg would draw a text file
        raise InputError("it holds no video")
    if stream.codec_context is None:
        raise InputError("its codec is not supported")
    return stream


class Stamps:
    """Reads the stamps of one container's packets."""

    def __init__(self, container: InputContainer) -> None:
        self.exist = not container.format.flags & _NO_TIMESTAMPS
        """Raw H.264 and MJPEG have none, and FFmpeg makes some up."""
        self._decoding = container.format.name in _DECODING_STAMPS_ONLY
        bases = [stream.time_base or Fraction(1) for stream in container.streams]
        self._bases = [(base.numerator, base.denominator) for base in bases]

    def of(self, packet: Any, later: int = 0) -> float:
        """Seconds, or NaN. `later` ticks are added."""
        ticks = packet.dts if self._decoding else packet.pts
        if ticks is None or not self.exist:
            return math.nan
        numerator, denominator = self._bases[packet.stream_index]
        return float((ticks + later) * numerator / denominator)
