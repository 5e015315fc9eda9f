"""One connection to a webcam or a network stream."""

import errno
import math
import re
import time
from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from typing import Any

import av
from av.container import InputContainer

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.io.inputs.video.container import Stamps, open_container, video_stream
from camweave.io.inputs.video.decoder import Decoder, packet_of
from camweave.io.inputs.video.picture import Picture
from camweave.site.settings.camera import Camera

TIMEOUT_SECONDS = 5.0
_KEY_FRAME_SECONDS = 30.0
_ANCHOR_SECONDS = 10.0
_WEBCAM_SIZE = 640, 480
# TCP loses no packets. The description names the codec, so there is nothing to wait and learn.
_RTSP_OPTIONS = {"rtsp_flags": "prefer_tcp", "analyzeduration": "1", "fpsprobesize": "0"}
_CAUSES: dict[object, str] = {
    errno.EIO: "the connection broke, or the host or device is unknown",
    av.error.HTTPUnauthorizedError: (
        "the user name or password is refused (401); in a password, write / ? # as %2F %3F %23"
    ),
    av.error.HTTPNotFoundError: "the server has no stream at that path (404)",
    av.error.InvalidDataError: "what it sends is not video that can be read",
}


def connect(camera: Camera) -> Iterator[tuple[float, Picture]]:
    """Pictures with their times, until an InputError says why there are no more."""
    silent = f"nothing came for {TIMEOUT_SECONDS:g} s"
    clock, heard = StreamClock(), time.monotonic()
    shown, cause = heard, "it ended before any picture"
    try:
        with _open(camera) as container, closing(_packets(container)) as packets:
            stream = video_stream(container)
            decoder = Decoder(stream.codec_context, True, camera.decoder_threads)
            stamps, heard = Stamps(container), time.monotonic()
            for packet in packets:
                # On a time-out FFmpeg first gives up the frame that it holds, and no error.
                if time.monotonic() - heard >= TIMEOUT_SECONDS:
                    break
                if packet.size and packet.stream_index == stream.index:
                    arrived = time.time()
                    for each in decoder.push(packet, stamps.of(packet)):
                        limits.check_picture_size(each.picture.size)
                        yield clock.time_of(each.stamp, arrived), each.picture
                        shown, cause = time.monotonic(), "the stream ended"
                    heard = time.monotonic()
                if heard - shown > _KEY_FRAME_SECONDS:
                    raise InputError(f"no frame could be decoded for {_KEY_FRAME_SECONDS:g} s")
    except av.FFmpegError as error:  # never its own text, which holds the URL and the password
        cause = (
            _CAUSES.get(type(error)) or _CAUSES.get(error.errno) or error.strerror or "it failed"
        )
    except ValueError as error:
        cause = str(error)
    raise InputError(silent if time.monotonic() - heard >= TIMEOUT_SECONDS else cause)


class StreamClock:
    """Puts a stream's stamps on this machine's clock, by the frame that lately came soonest.

    Frames thus keep their spacing however the network bunches them, and two clocks cannot drift
    apart. No frame is timed after its arrival, or before the frame ahead of it.
    """

    def __init__(self) -> None:
        self._delays: deque[tuple[float, float]] = deque()  # (arrival, delay), both rising
        self._stamp = self._time = -math.inf

    def time_of(self, stamp: float, arrived: float) -> float:
        delays = self._delays
        if not stamp > self._stamp:  # there is none, or the camera's clock started again
            delays.clear()
        while delays and delays[0][0] < arrived - _ANCHOR_SECONDS:
            delays.popleft()
        while delays and delays[-1][1] >= arrived - stamp:
            delays.pop()
        delays.append((arrived, arrived - stamp))
        anchored = stamp + delays[0][1]
        self._stamp, self._time = stamp, anchored if anchored > self._time else arrived
        return self._time


def _packets(container: InputContainer) -> Generator[Any, None, None]:
    """Those of every stream, or sound would hide a picture that has stalled.

    A webcam's are the driver's memory, and to free one after the device is closed is a crash. So
    they are copied, and no variable names the demuxer, which holds the latest.
    """
    device = "v4l2" in container.format.name
    yield from map(_copied, container.demux()) if device else container.demux()


def _copied(packet: Any) -> Any:
    if not packet.size:
        return packet
    copy = packet_of(packet)
    copy.pts = packet.pts
    return copy


def _open(camera: Camera) -> InputContainer:
    source = camera.source
    if isinstance(source, str) and not source.startswith("/dev/"):
        url = re.sub(r"^[^:]+", lambda scheme: scheme[0].lower(), source)
        options = _RTSP_OPTIONS if url.startswith("rtsp") else {}
        return open_container(url, container_options=options, timeout=TIMEOUT_SECONDS)
    device = source if isinstance(source, str) else f"/dev/video{source}"
    # The driver gives the nearest size and rate that it has.
    options = {"video_size": "{}x{}".format(*camera.image_size or _WEBCAM_SIZE)}
    options |= {"framerate": f"{camera.fps:g}"} if camera.fps else {}
    # Uncompressed pictures fill USB 2 at a few frames a second, or with a second camera.
    with suppress(av.FFmpegError):
        mjpeg = options | {"input_format": "mjpeg"}
        return open_container(
            device, format="v4l2", container_options=mjpeg, timeout=TIMEOUT_SECONDS
        )
    return open_container(device, format="v4l2", container_options=options, timeout=TIMEOUT_SECONDS)
