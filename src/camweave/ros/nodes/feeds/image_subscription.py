"""A subscription to pictures that suits whoever publishes them."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from camweave.io.inputs.bags.messages import IMAGES
from camweave.ros.messages.interfaces import message_class
from camweave.ros.nodes.base import events, steady_timer

_DEPTH = 5


class ImageSubscription:
    """Takes `topic`, or else `<topic>/compressed`, and follows a change of publisher.

    It is best effort unless every publisher is reliable. Best effort matches both kinds, but
    loses a whole raw picture for any one fragment.
    """

    def __init__(self, node: Node, topic: str, callback: Callable[[Any], None]) -> None:
        self.lost = 0
        """Pictures that were published and never arrived, where DDS tells."""
        self._node, self._topic, self._callback = node, topic, callback
        self._offer: tuple[str, str, bool] | None = None
        self._subscription: Any = None
        steady_timer(node, 0.25, self._follow)

    def _follow(self) -> None:
        offer = self._find(self._topic) or self._find(f"{self._topic}/compressed")
        if offer is None or offer == self._offer:
            return
        if self._subscription:
            self._node.destroy_subscription(self._subscription)
        topic, kind, reliable = self._offer = offer
        reliability = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        qos = QoSProfile(depth=_DEPTH, reliability=reliability)
        arguments = message_class(kind), topic, self._callback, qos
        try:
            counting = events.SubscriptionEventCallbacks(message_lost=self._on_lost)
            self._subscription = self._node.create_subscription(
                *arguments, event_callbacks=counting
            )
        except events.UnsupportedEventTypeError:
            self._subscription = self._node.create_subscription(*arguments)

    def _find(self, topic: str) -> tuple[str, str, bool] | None:
        """The topic, its type, and whether all its publishers are reliable."""
        infos = [
            i for i in self._node.get_publishers_info_by_topic(topic) if i.topic_type in IMAGES
        ]
        reliable = all(i.qos_profile.reliability == ReliabilityPolicy.RELIABLE for i in infos)
        return (topic, infos[0].topic_type, reliable) if infos else None

    def _on_lost(self, event: Any) -> None:
        self.lost += event.total_count_change
