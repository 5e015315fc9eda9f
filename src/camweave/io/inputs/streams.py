"""Pictures from devices and network streams, which drop and come back."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping

from camweave.core.errors import InputError
from camweave.core.records import Frame, Size
from camweave.core.text import hide_passwords
from camweave.site.settings.camera import Camera

_log = logging.getLogger(__name__)

FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 10.0
_WAITING_FRAMES = 2


def describe_source(camera: Camera) -> str:
    source = camera.source
    return f"device {source}" if isinstance(source, int) else hide_passwords(str(source))


def first_size(camera: Camera) -> Size:
    """The size of the first picture. Raises InputError, with the cause, if none comes."""
    from camweave.io.inputs.video.live import connect  # FFmpeg is large

    try:
        return next(connect(camera))[1].size
    except InputError as cause:
        raise InputError(f"no pictures come from {describe_source(camera)}: {cause}") from None


def live_frames(name: str, camera: Camera, stop: threading.Event) -> Iterator[Frame]:
    """Frames until `stop`. The pause before reopening doubles each time."""
    from camweave.io.inputs.video.live import connect

    number, pause, said = 0, FIRST_PAUSE_SECONDS, set[str]()
    source = describe_source(camera)
    while not stop.is_set():
        opened = time.monotonic()
        try:
            for stamp, picture in connect(camera):
                if said:
                    said.clear()
                    _log.warning("%s: %s is back", name, source)
                number += 1
                yield Frame(name, number, stamp + camera.clock_offset, picture.size, picture())
                if stop.is_set():
                    return
                # A source that gives one picture and drops again is not hammered either.
                if time.monotonic() - opened > pause:
                    pause = FIRST_PAUSE_SECONDS
        except InputError as cause:
            if str(cause) not in said:
                said.add(str(cause))
                _log.warning("%s: no pictures from %s: %s; trying again", name, source, cause)
        stop.wait(pause)
        pause = min(2 * pause, LONGEST_PAUSE_SECONDS)


def merge_live(cameras: Mapping[str, Camera], stop: threading.Event) -> Iterator[Frame]:
    """Several live cameras' frames as they arrive. A slow consumer loses the oldest."""
    waiting: dict[str, deque[Frame]] = {name: deque(maxlen=_WAITING_FRAMES) for name in cameras}
    dropped: Counter[str] = Counter()
    arrived, ending = threading.Condition(), threading.Event()

    def read(name: str) -> None:
        for frame in live_frames(name, cameras[name], ending):
            with arrived:
                dropped[name] += len(waiting[name]) == _WAITING_FRAMES
                waiting[name].append(frame)
                arrived.notify()

    threads = [threading.Thread(target=read, args=(name,), daemon=True) for name in cameras]
    for thread in threads:
        thread.start()
    try:
        while not stop.is_set():
            with arrived:
                if not arrived.wait_for(lambda: any(waiting.values()), 0.1):
                    continue
                frame = min(filter(None, waiting.values()), key=lambda q: q[0].time).popleft()
            yield frame
    finally:
        ending.set()
        for thread in threads:  # not for ever: a webcam that hangs cannot be interrupted
            thread.join(LONGEST_PAUSE_SECONDS)
        for name, count in (+dropped).items():
            _log.warning("%s: %d frames were dropped to keep up", name, count)
