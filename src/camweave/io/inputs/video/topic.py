"""Topics that carry video, whose pictures depend on the messages before them."""

import re
from typing import Any

import av

from camweave.core.errors import InputError
from camweave.core.text import quoted
from camweave.io.inputs.bags.messages import stamp_seconds
from camweave.io.inputs.video.decoder import Decoded, Decoder, packet_of

# Publishers name the codec or their encoder, such as libx264 or hevc_nvenc.
_DECODERS = {
    r"[hx]\.?264|avc": "h264",
    r"[hx]\.?265|hevc": "hevc",
    "av1": "libdav1d",
    "vp9": "vp9",
    "vp8|libvpx": "vp8",
    "jpe?g": "mjpeg",
}
# The start of a slice in Annex B. A message without one holds only parameter sets.
_SLICES = {
    "h264": re.compile(rb"\x00\x00\x01[\x01\x21\x41\x61\x25\x45\x65]"),
    "hevc": re.compile(rb"\x00\x00\x01[\x00-\x3f]"),
}
_MOST_PARAMETER_BYTES = 4096


class VideoTopic:
    """Push it every message of one topic, in order. Each picture's `tag` is its own message."""

    def __init__(self, threads: int | None = None) -> None:
        self._threads = threads or 1
        self._codec = ""
        self._decoder: Decoder | None = None
        self._parameters = b""

    def push(self, message: Any) -> list[Decoded]:
        """No pictures come before the first key frame. Raises InputError for an unknown codec."""
        codec = _codec_of(message.format if hasattr(message, "format") else message.encoding)
        if self._decoder is None or codec != self._codec:
            self._codec = codec
            self._decoder = Decoder(av.CodecContext.create(codec, "r"), True, self._threads)
        data, self._parameters = self._parameters + bytes(message.data), b""
        if codec in _SLICES and not _SLICES[codec].search(data):
            self._parameters = data[-_MOST_PARAMETER_BYTES:]
            return []
        return _tagged(self._decoder.push(packet_of(data), stamp_seconds(message), message))

    def flush(self) -> list[Decoded]:
        """The pictures that are still held back at the end of a bag."""
        decoder, self._decoder = self._decoder, None
        return _tagged(decoder.flush()) if decoder else []


def _codec_of(form: str) -> str:
    for pattern, codec in _DECODERS.items():
        if re.search(pattern, form, re.IGNORECASE) and codec in av.codecs_available:
            return codec
    raise InputError(f"the codec {quoted(form)} is not supported; publish H.264, H.265 or JPEG")


def _tagged(pictures: list[Decoded]) -> list[Decoded]:
    return [each for each in pictures if each.tag is not None]
