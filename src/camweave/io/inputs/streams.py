"""Pictures from devices and network streams, which drop and come back."""

import logging
import threading
import time
from collections import Counter, deque
from collections.abc import Iterator, Mapping

import cv2

from camweave.core.records import Frame, Image
from camweave.core.text import hide_passwords
from camweave.io.inputs.capture import open_capture
from camweave.site.settings.camera import Camera

_log = logging.getLogger(__name__)

FIRST_PAUSE_SECONDS = 0.25
LONGEST_PAUSE_SECONDS = 10.0
_WAITING_FRAMES = 2


def describe_source(camera: Camera) -> str:
    source = camera.source
    return f"device {source}" if isinstance(source, int) else hide_passwords(str(source))


def connect(camera: Camera) -> Iterator[Image]:
    """The pictures of one connection, until it drops or falls silent; none if it cannot be made."""
    assert camera.source is not None
    capture = open_capture(camera.source)
    try:
        # A device gives the nearest that it can; a stream ignores these.
        if camera.image_size:
            capture.set(cv2.CAP_PROP_FRAME_WIDTH, camera.image_size[0])
            capture.set(cv2.CAP_PROP_FRAME_HEIGHT, camera.image_size[1])
        if camera.fps:
            capture.set(cv2.CAP_PROP_FPS, camera.fps)
        while (read := capture.read())[0]:
            yield read[1]
    except cv2.error:  # a webcam's corrupt frame can raise, rather than fail
        return
    finally:
        capture.release()


def live_frames(name: str, camera: Camera, stop: threading.Event) -> Iterator[Frame]:
    """Frames stamped on arrival, until `stop`. The pause before reopening doubles each time."""
    number, pause, lost = 0, FIRST_PAUSE_SECONDS, False
    while not stop.is_set():
        opened = time.monotonic()
        for image in connect(camera):
            if lost:
                lost = False
                _log.warning("%s: %s is back", name, describe_source(camera))
            number += 1
            size = image.shape[1], image.shape[0]
            yield Frame(name, number, time.time() + camera.clock_offset, size, image)
            if stop.is_set():
                return
            # A source that gives one picture and drops again is not hammered either.
            if time.monotonic() - opened > pause:
                pause = FIRST_PAUSE_SECONDS
        if not lost:
            lost = True
            _log.warning("%s: no pictures from %s; trying again", name, describe_source(camera))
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
        for thread in threads:  # Python crashes if it exits while one is inside OpenCV
            thread.join()
        for name, count in (+dropped).items():
            _log.warning("%s: %d frames were dropped to keep up", name, count)
