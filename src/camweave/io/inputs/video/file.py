"""One video file's pictures, each with the file's own stamp."""

import logging
import math
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import av
from av.container import InputContainer

from camweave.core import limits
from camweave.core.clock import TOLERANCE_SECONDS
from camweave.core.errors import InputError
from camweave.core.records import Size
from camweave.io.inputs.video.container import Stamps, open_container, video_stream
from camweave.io.inputs.video.decoder import Decoded, Decoder
from camweave.io.inputs.video.picture import Picture
from camweave.site.times import EARLIEST_DATE_SECONDS, to_seconds

_log = logging.getLogger(__name__)

_ASSUMED_FPS = 25.0
# A failed read is a damaged part or the end; this many in a row are the end.
_MOST_FAILED_READS = 300
_SHORTEST_SHARE_OF_DURATION = 0.98
_MOST_BYTES_BETWEEN_PACKETS = 4096  # in Matroska
_DATE_TAGS = ("com.apple.quicktime.creationdate", "creation_time")


class VideoFile:
    """What a file's header says; and, on iteration, (number from 1, seconds from 0, picture).

    A damaged frame is left out, and keeps its number.
    """

    def __init__(self, path: Path, threads: int | None = None) -> None:
        self.path, self._threads = path, threads
        with self._open() as container:
            stream = video_stream(container)
            self._stamped = Stamps(container).exist
            # A raw stream's rate is in the codec's own header, if anywhere. In its place a
            # container may report its time base, such as 1000 or 90000.
            rate = stream.guessed_rate if self._stamped else stream.codec_context.framerate
            self.fps = float(rate) if rate and 0 < rate < 1000 else _ASSUMED_FPS
            self.timed = self._stamped or bool(rate)
            """Whether the file tells its frames' times at all."""
            self.duration = _duration(container, stream) if self._stamped else None
            self.first_stamp = (container.start_time or 0) / av.time_base
            self.date = _date_in(container.metadata)
            count = stream.frames or round((_own_duration(stream) or self.duration or 0) * self.fps)
            self.count = count if 0 < count < limits.FRAME_NUMBER else None
            """An estimate."""

    def size(self) -> Size:
        """Of the first picture. Raises InputError if there is none."""
        first = next(self._read(quiet=True), None)
        if first is None:
            raise self._unreadable("no frame can be decoded")
        try:
            limits.check_picture_size(size := first[2].size)
        except ValueError as cause:
            raise InputError(f"{self.path}: {cause}") from None
        return size

    def counted(self) -> int:
        """The frames that it holds: this reads the whole file, though it decodes nothing."""
        with self._open() as container:
            index = video_stream(container).index
            return sum(p.stream_index == index and not p.is_discard for p in _packets(container))

    def __iter__(self) -> Iterator[tuple[int, float, Picture]]:
        return self._read(quiet=False)

    def _read(self, quiet: bool) -> Iterator[tuple[int, float, Picture]]:
        with self._open() as container:
            reading = _Reading(container, self._threads)
            number = read = 0
            origin, last = math.nan, -1 / self.fps
            for each in reading:
                number, read = number + each.lost + 1, read + 1
                stamp = each.stamp if self._stamped else (number - 1) / self.fps
                if math.isnan(origin):
                    origin = min(stamp, reading.earliest) if self._stamped else 0.0
                time = stamp - origin
                if not time > last - TOLERANCE_SECONDS:  # no stamp, or files joined byte by byte
                    time = last + (each.lost + 1) / self.fps
                    origin = origin if math.isnan(stamp) else stamp - time
                yield number, time, each.picture
                last = time
        cut = reading.reach < _SHORTEST_SHARE_OF_DURATION * (self.duration or 0) - 1.5 / self.fps
        cut |= reading.holed
        if (cut or reading.decoder.errors) and not quiet:
            promised = max(read + reading.decoder.errors, (self.count or 0) if cut else 0)
            share = f"only {read} of {promised}" if read < promised else read
            _log.warning(
                "%s: %s frames could be read; it is damaged or cut short", self.path, share
            )

    def _open(self) -> InputContainer:
        try:
            container = open_container(str(self.path.absolute()))
        except av.FFmpegError as error:
            raise self._unreadable(error.strerror or "") from None
        try:
            video_stream(container)
        except InputError as cause:
            container.close()
            raise self._unreadable(str(cause)) from None
        return container

    def _unreadable(self, cause: str) -> InputError:
        return InputError(
            f"{self.path}: is not a video that can be read, or it was never finished ({cause})"
        )


class _Reading:
    """One pass through a file, and the span of the stamps that it has met."""

    def __init__(self, container: InputContainer, threads: int | None) -> None:
        self._container, self._stream = container, video_stream(container)
        self.decoder = Decoder(self._stream.codec_context, False, threads)
        self.earliest, self.reach = math.inf, 0.0
        self.holed = False
        """Whether the demuxer passed over damage, which otherwise looks like a pause."""

    def __iter__(self) -> Iterator[Decoded]:
        stamps, index = Stamps(self._container), self._stream.index
        packed, end = "matroska" in self._container.format.name, 0
        for packet in _packets(self._container):
            if packed and packet.pos:
                self.holed |= 0 < end < packet.pos - _MOST_BYTES_BETWEEN_PACKETS
                end = max(end, packet.pos) + packet.size  # laced sound shares one position
            self.holed |= packet.is_corrupt
            # Of sound too, as the file's duration is that of its longest stream.
            self.reach = max(self.reach, stamps.of(packet, packet.duration or 0))
            if packet.stream_index == index:
                stamp = stamps.of(packet)
                if not packet.is_discard:
                    self.earliest = min(self.earliest, stamp)
                yield from self.decoder.push(packet, stamp)
        yield from self.decoder.flush()


def _packets(container: InputContainer) -> Iterator[Any]:
    failures = 0
    while failures < _MOST_FAILED_READS:
        try:
            for packet in container.demux():
                if packet.size:
                    failures = 0
                    yield packet
            return
        except av.FFmpegError:
            failures += 1


def _duration(container: InputContainer, stream: Any) -> float | None:
    if container.format.name == "avi" and stream.frames:  # FFmpeg shortens that of a cut file
        return float(stream.frames * stream.time_base)
    return container.duration / av.time_base if container.duration else None


def _own_duration(stream: Any) -> float | None:
    """The video's, as sound may go on for longer."""
    with suppress(KeyError, ValueError):
        return to_seconds(stream.metadata["DURATION"])
    return float(stream.duration * stream.time_base) if stream.duration else None


def _date_in(metadata: dict[str, str]) -> float | None:
    for tag in _DATE_TAGS:
        with suppress(KeyError, ValueError):
            if (seconds := to_seconds(metadata[tag].strip())) > EARLIEST_DATE_SECONDS:
                return seconds
    return None
