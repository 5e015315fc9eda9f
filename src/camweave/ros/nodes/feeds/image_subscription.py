"""A subscription to pictures that suits whoever publishes them."""

from collections.abc import Callable
from typing import Any, NamedTuple

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from camweave.io.inputs.bags.messages import IMAGES, RAW_IMAGE
from camweave.io.inputs.topics import TRANSPORTS
from camweave.ros.launch.transport import PICTURE_BUFFER_BYTES, buffers_hold_pictures
from camweave.ros.messages.interfaces import message_class
from camweave.ros.nodes.base import events, steady_timer
from camweave.ros.nodes.run_clock import RunClock

_RAW_DEPTH = 5
_COMPRESSED_DEPTH = 30  # it may be video, which a lost message smears until the next key frame
_FIRST_PICTURE_SECONDS = 10.0


class _Offer(NamedTuple):
    topic: str
    kind: str
    reliable: bool  # every publisher is


class ImageSubscription:
    """Takes `topic`, or else a compressed form of it, and follows a change of publisher.

    It is best effort unless every publisher is reliable. Best effort matches both kinds, but
    loses a whole raw picture for any one fragment; if that is common, it takes a compressed form.
    """

    def __init__(self, node: Node, topic: str, callback: Callable[[Any], None]) -> None:
        self._node, self._callback = node, callback
        base = node.resolve_topic_name(topic)  # so that a remapping covers the transports too
        self._topics = [base + end for end in ("", *TRANSPORTS)]
        self._elapsed = RunClock(node)
        self._offer: _Offer | None = None
        self._subscription: Any = None
        self._unreadable: list[_Offer] = []
        self._came = self._lost = 0  # the second only where DDS tells
        self._since = 0.0
        steady_timer(node, 0.25, self._follow)

    @property
    def topic(self) -> str:
        return self._offer.topic if self._offer else self._topics[0]

    def problems(self) -> dict[str, str]:
        if self._unreadable and not self._offer:
            topic, kind, _ = self._unreadable[0]
            package = kind.partition("/")[0].replace("_", "-")
            return {"type": f"{topic} carries {kind}; install ros-$ROS_DISTRO-{package}"}
        if not self._losing():
            return {}
        cure = "publish them reliably"
        if self._offer and self._offer.kind == RAW_IMAGE:
            cure += f", or also as {self.topic}/compressed"
        if not buffers_hold_pictures():
            cure += f", or set net.core.rmem_max to {PICTURE_BUFFER_BYTES} and start again"
        return {"lost": f"{self._lost} pictures on {self.topic} were lost; {cure}"}

    def _follow(self) -> None:
        offers = (offer for topic in self._topics if (offer := self._find(topic)))
        self._unreadable = []
        for offer in offers:
            if message_class(offer.kind) is None:
                self._unreadable.append(offer)
            elif offer != self._offer:
                self._subscribe(offer)
                return
            elif not self._gives_way(offer):
                return

    def _gives_way(self, offer: _Offer) -> bool:
        """Whether raw pictures do not get through. If all are lost, DDS counts none."""
        starved = not self._came and self._elapsed() > self._since + _FIRST_PICTURE_SECONDS
        return offer.kind == RAW_IMAGE and not offer.reliable and (starved or self._losing())

    def _losing(self) -> bool:
        return self._lost > max(self._came / 10, 10)

    def _subscribe(self, offer: _Offer) -> None:
        if self._offer:
            self._node.destroy_subscription(self._subscription)
            if offer.topic != self.topic and self._gives_way(self._offer):
                self._node.get_logger().warning(
                    f"pictures on {self.topic} do not get through, so {offer.topic} is taken"
                )
                self._topics.append(self._topics.pop(self._topics.index(self.topic)))
        self._offer, self._came, self._lost, self._since = offer, 0, 0, self._elapsed()
        policy = ReliabilityPolicy.RELIABLE if offer.reliable else ReliabilityPolicy.BEST_EFFORT
        depth = _RAW_DEPTH if offer.kind == RAW_IMAGE else _COMPRESSED_DEPTH
        qos = QoSProfile(depth=depth, reliability=policy)
        arguments = message_class(offer.kind), offer.topic, self._on_message, qos
        try:
            counting = events.SubscriptionEventCallbacks(message_lost=self._on_lost)
            self._subscription = self._node.create_subscription(
                *arguments, event_callbacks=counting
            )
        except events.UnsupportedEventTypeError:
            self._subscription = self._node.create_subscription(*arguments)

    def _find(self, topic: str) -> _Offer | None:
        infos = [
            i for i in self._node.get_publishers_info_by_topic(topic) if i.topic_type in IMAGES
        ]
        reliable = all(i.qos_profile.reliability == ReliabilityPolicy.RELIABLE for i in infos)
        return _Offer(topic, infos[0].topic_type, reliable) if infos else None

    def _on_message(self, message: Any) -> None:
        self._came += 1
        self._callback(message)

    def _on_lost(self, event: Any) -> None:
        self._lost += event.total_count_change
