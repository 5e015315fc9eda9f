"""A camera's frames from a device, a stream or files that it opens itself."""

import math
import threading
import time
from collections.abc import Iterator
from dataclasses import replace

from std_msgs.msg import Float64

from camweave.core.clock import Silence, Watchdog
from camweave.core.records import Frame
from camweave.ros.messages import names
from camweave.ros.nodes.base import STREAM, SiteNode
from camweave.ros.nodes.feeds.inbox import Arrival, Inbox
from camweave.site.paths import is_live


class SourceFeed:
    """Reads on a thread of its own. Files play in real time, as if they were happening now."""

    frame_id = ""
    damaged = 0

    def __init__(self, node: SiteNode, camera: str, inbox: Inbox, frames: Iterator[Frame]) -> None:
        self._entry, self._inbox = node.site.settings.cameras[camera], inbox
        self._watchdog = Watchdog(since=time.monotonic())
        self._ended = False
        threading.Thread(target=self._read, args=(frames,), daemon=True).start()

    def problems(self) -> dict[str, str]:
        if self._ended:
            return {"ended": "the source has ended"}
        silent = self._watchdog.silent(time.monotonic(), Silence.NOTICED)
        return {"silent": "no pictures come from the source"} if silent else {}

    def _read(self, frames: Iterator[Frame]) -> None:
        for frame in frames if is_live(self._entry.source) else _in_real_time(frames):
            self._watchdog.beat(time.monotonic())
            self._inbox.put(_ready(frame))
        self._ended = True


class ReplayFeed:
    """Gives the next frame of a recording when the player's clock reaches it."""

    frame_id = ""
    damaged = 0

    def __init__(self, node: SiteNode, inbox: Inbox, frames: Iterator[Frame]) -> None:
        self._node, self._inbox, self._frames = node, inbox, frames
        self._next: Frame | None = None
        self._advance()
        node.create_subscription(Float64, names.REPLAY_CLOCK, self._on_clock, STREAM)

    def problems(self) -> dict[str, str]:
        return {}

    def _on_clock(self, clock: Float64) -> None:
        if self._next and self._next.time <= clock.data:
            self._inbox.put(self._advance)

    def _advance(self) -> Frame | None:
        frame, self._next = self._next, next(self._frames, None)
        self._node.next_time = self._next.time if self._next else math.inf
        return frame


def _ready(frame: Frame) -> Arrival:
    return lambda: frame


def _in_real_time(frames: Iterator[Frame]) -> Iterator[Frame]:
    lead = None
    for frame in frames:
        lead = time.time() - frame.time if lead is None else lead
        time.sleep(max(frame.time + lead - time.time(), 0))
        yield replace(frame, time=frame.time + lead)
