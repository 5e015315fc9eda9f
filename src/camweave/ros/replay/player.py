"""The player node: paces a replay, drains the other nodes in turn and ends the run."""

import math
import struct
import time
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from camweave_ros import msg
from std_msgs.msg import Float64, String

from camweave.core.errors import InputError
from camweave.core.rounds import rounds
from camweave.io.inputs.bags.reader import Bag
from camweave.io.inputs.bags.salvage import Message
from camweave.io.inputs.bags.site import topic_types
from camweave.io.inputs.topics import find_images
from camweave.io.progress import progress
from camweave.ros.launch.job import Job
from camweave.ros.launch.plan import plan_nodes
from camweave.ros.messages import names
from camweave.ros.messages.interfaces import message_class
from camweave.ros.nodes.base import STREAM, Finished, SiteNode, Status
from camweave.ros.replay.pacing import Ledger
from camweave.site.site import Site

_ROUNDS_AHEAD = 2
_SAME_ROUND_SECONDS = 0.03
_LONGEST_PAUSE_SECONDS = 10.0
_CDR_STAMP = slice(4, 12)  # a Header comes first in an image, after four bytes of encapsulation

Waiting = Iterator[None]
"""Work that yields whenever it has to wait for the other nodes or for the clock."""


class PlayerNode(SiteNode):
    """Publishes a bag's pictures; or, where cameras read files, the clock that releases them."""

    def __init__(self, site: Site, job: Job) -> None:
        super().__init__(site, "player")
        self._job = job
        nodes = plan_nodes(site, job)
        self._ledger = Ledger(site, nodes)
        self._everyone = {names.node_name(*node) for node in nodes}
        self._connected = False
        self._due = self._recorded = math.nan
        self._drain = self.create_publisher(String, names.DRAIN, 10)
        self.create_subscription(msg.Progress, names.PROGRESS, self._on_progress, STREAM)
        self._script = self._play()
        self.every(0.005 if job.rate else 0.1, self._step)

    def status(self) -> Status:
        return Status(problems={} if self._connected else self.missing(self._absent()))

    def _on_progress(self, message: msg.Progress) -> None:
        if lost := self._ledger.note(message):
            self.dropped += lost
            self.get_logger().warning(f"{lost} messages never reached {message.node}")
        self._step()

    def _step(self) -> None:
        try:
            next(self._script)
        except StopIteration:
            raise Finished from None

    def _play(self) -> Waiting:
        yield from self._play_topics() if self._job.played else self._play_clock()
        for tier in Ledger.TIERS:
            while not self._ledger.within(0):
                yield
            asked = -math.inf
            while not self._ledger.drained(tier):
                if time.monotonic() > asked + 1:  # again, in case a node was restarting
                    asked = time.monotonic()
                    self._drain.publish(String(data=tier))
                yield

    def _play_topics(self) -> Waiting:
        assert self._job.bag is not None
        bag = Bag(self._job.bag)
        publishers: dict[str, dict[str, Any]] = defaultdict(dict)
        types = topic_types(bag)
        for camera, entry in self.site.settings.cameras.items():
            if topic := find_images(camera, entry, types):
                publishers[topic][camera] = self.create_publisher(
                    message_class(types[topic]), names.played_topic(camera), STREAM
                )
        while not all(
            p.get_subscription_count() for each in publishers.values() for p in each.values()
        ):
            yield
        yield from self._connect()
        total = sum(bag.topics[topic].messages for topic in publishers)
        messages = progress(bag.messages(publishers), total, "playing")
        for batch in rounds(messages, lambda message: message.topic):
            while not self._job.rate and not self._ledger.within(_ROUNDS_AHEAD):
                yield
            for message in batch:
                yield from self._wait_until(message.time)
                for camera, publisher in publishers[message.topic].items():
                    publisher.publish(_stamped(message))
                    self._ledger.sent(camera)
                self.took()

    def _play_clock(self) -> Waiting:
        clock = self.create_publisher(Float64, names.REPLAY_CLOCK, STREAM)
        cameras = {c: names.node_name("camera", c) for c in self.site.settings.cameras}
        while clock.get_subscription_count() < len(cameras):
            yield
        yield from self._connect()
        while True:
            while not self._ledger.within(_ROUNDS_AHEAD):
                yield
            due = {camera: self._ledger.latest[node].next_time for camera, node in cameras.items()}
            now = min(due.values()) + _SAME_ROUND_SECONDS
            if now == math.inf:
                return
            yield from self._wait_until(now)
            clock.publish(Float64(data=now))
            for camera in (camera for camera in cameras if due[camera] <= now):
                self._ledger.sent(camera)
            self.took()

    def _connect(self) -> Waiting:
        while not self._ledger.connected() or self._absent():
            yield
        self._connected = True
        if self.count_publishers(self._drain.topic_name) > 1:
            raise InputError(
                f"another replay is running in {self.get_namespace()}; "
                "give this one another namespace or ROS_DOMAIN_ID"
            )

    def _absent(self) -> list[str]:
        here = self.get_namespace()
        found = {name for name, space in self.get_node_names_and_namespaces() if space == here}
        return sorted(self._everyone - found - self._ledger.latest.keys() - {self.label})

    def _wait_until(self, recorded: float) -> Waiting:
        """Keep the recording's pace, through jumps of its clock."""
        if self._job.rate:
            step = min(max(recorded - self._recorded, 0), _LONGEST_PAUSE_SECONDS) / self._job.rate
            self._due = time.monotonic() if math.isnan(self._due) else self._due + step
            self._recorded = recorded
            while time.monotonic() < self._due:
                yield


def _stamped(message: Message) -> bytes:
    """The message's bytes; a stamp of zero becomes the time at which it was recorded."""
    data = bytes(message.data)
    if any(data[_CDR_STAMP]):
        return data
    order = "<" if data[1] & 1 else ">"
    stamp = struct.pack(f"{order}iI", *divmod(round(message.time * 1e9), 1_000_000_000))
    return data[: _CDR_STAMP.start] + stamp + data[_CDR_STAMP.stop :]
