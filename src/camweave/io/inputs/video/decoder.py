"""From packets to pictures, each with its own stamp."""

import math
from typing import Any, NamedTuple

import av
from av.video.frame import PictureType

from camweave.core.clock import TOLERANCE_SECONDS
from camweave.io.inputs.video.picture import Picture

# Each further thread holds pictures of its own, and holds every picture back by one frame.
_MOST_PIXELS_FOR_ONE_THREAD = 1920 * 1200
_LIVE_THREADS = 2
_ALL_CORES = 0
_MOST_WAITING_PACKETS = 64


def packet_of(data: Any) -> Any:
    """A packet with a copy of the bytes, and the padding that FFmpeg reads into."""
    packet = av.Packet(memoryview(data).nbytes)
    packet.update(data)
    return packet


class Decoded(NamedTuple):
    picture: Picture
    stamp: float  # NaN if it has none
    tag: Any  # what was pushed with that stamp
    lost: int  # damaged frames just before this one


class Decoder:
    """Packets go in as they are stored, and pictures come out as they are shown.

    The two orders differ where there are B-frames. Stamps that never step back then tell only the
    packets' order, as in AVI or a raw stream that was copied into MP4, and are dealt out in turn.
    """

    def __init__(self, context: Any, live: bool, threads: int | None = None) -> None:
        small = context.width * context.height <= _MOST_PIXELS_FOR_ONE_THREAD
        context.thread_count = threads or (1 if small else _LIVE_THREADS if live else _ALL_CORES)
        context.thread_type = "AUTO"
        self.errors = 0
        self._context = context
        self._waiting: dict[int, tuple[float, Any]] = {}  # by the packet's index
        self._pushed = self._passed = self._lost = 0
        self._latest, self._reordered = -math.inf, False

    def push(self, packet: Any, stamp: float, tag: Any = None) -> list[Decoded]:
        """The pictures that this packet completes. One that is damaged only adds to `errors`."""
        if not packet.size:  # FFmpeg would take it for the end
            return []
        self._reordered |= stamp < self._latest
        self._latest = max(self._latest, stamp)
        packet.pts = packet.dts = self._pushed  # FFmpeg copies this to the packet's picture
        self._waiting[self._pushed] = stamp, tag
        self._pushed += 1
        if len(self._waiting) > _MOST_WAITING_PACKETS:
            self._pass_over([next(iter(self._waiting))])
        return self._decode(packet)

    def flush(self) -> list[Decoded]:
        """The pictures that are still held back at the end."""
        return self._decode(None)

    def _decode(self, packet: Any) -> list[Decoded]:
        try:
            frames = self._context.decode(packet)
        except av.FFmpegError as error:
            self.errors += 1
            if isinstance(error, BlockingIOError):  # it would refuse every later packet too
                self._context.flush_buffers()
            return []
        return [self._place(frame) for frame in frames]

    def _place(self, frame: av.VideoFrame) -> Decoded:
        index = -1 if frame.pts is None else frame.pts
        if self._reordered and index in self._waiting:
            own = self._waiting[index][0]
            ages = {other: own - stamp for other, (stamp, _) in self._waiting.items()}
            # A later packet that seems much older comes after a jump of the clock.
            self._pass_over(
                [n for n, age in ages.items() if age > 0 and (n < index or age < TOLERANCE_SECONDS)]
            )
        elif frame.pict_type == PictureType.B or index not in self._waiting:
            index = next(iter(self._waiting), -1)
        else:  # only a B-frame is shown before a packet that came earlier
            self._pass_over([n for n in self._waiting if n < index])
        # Packets also give no picture when they hold half of one, or lie before an edit.
        lost, self._passed = min(self._passed, self.errors - self._lost), 0
        self._lost += lost
        stamp, tag = self._waiting.pop(index, (math.nan, None))
        return Decoded(Picture(frame), stamp, tag, lost)

    def _pass_over(self, indices: list[int]) -> None:
        self._passed += len(indices)
        for index in indices:
            del self._waiting[index]
