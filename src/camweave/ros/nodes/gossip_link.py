"""A gossip peer on ROS topics."""

import time
from collections.abc import Iterable
from typing import Any

import numpy as np
from camweave_ros import msg
from rclpy.qos import QoSProfile, ReliabilityPolicy

from camweave.ros.messages import names
from camweave.ros.messages.gossip import gossip_message, to_gossip
from camweave.ros.nodes.base import SiteNode, Status
from camweave.stages.gossip.history import LearningStep
from camweave.stages.gossip.learning import memory_seconds
from camweave.stages.gossip.messages import ASSOCIATION, GossipMessage, Pieces
from camweave.stages.gossip.network.peer import Peer
from camweave.stages.gossip.network.validator import CAUSES, Membership
from camweave.stages.gossip.network.view import chords

INBOX = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
"""The protocol mends losses itself, and repeats by DDS would escape its byte budget."""
_PIECES = QoSProfile(depth=400, reliability=ReliabilityPolicy.BEST_EFFORT)
_INBOXES = {"gossip": (msg.Gossip, INBOX), "statistics": (msg.GossipStatistics, _PIECES)}

# Each contact takes publishers, and discovery cannot bear them for every pair at a large site.
_MOST_CONTACTS = 16
_GRACE_SECONDS = 15.0  # of finding no peer, or since a bad message, for the diagnostics


def inbox_topic(address: str, leaf: str = "gossip") -> str:
    return leaf if address == ASSOCIATION else names.camera_topic(address, leaf)


def learning_values(step: LearningStep | None) -> dict[str, object]:
    """For the diagnostics."""
    keys = LearningStep._fields[1:]
    figures = step[1:] if step else [0] * len(keys)
    return {f"learning_{key}": round(value, 4) for key, value in zip(keys, figures, strict=True)}


class GossipLink:
    """Gives a peer inbox topics of its own, publishers for each contact, and its cycles."""

    def __init__(self, node: SiteNode, address: str) -> None:
        site = node.site.settings
        membership = Membership(site.name, site.embedder_name, list(site.cameras))
        settings = site.gossip
        if len(site.cameras) > _MOST_CONTACTS and not settings.neighbours:
            settings = settings.model_copy(update={"neighbours": chords(membership.cameras)})
        # Not seeded: a restarted peer must not draw the life that it had.
        rng = np.random.default_rng()
        self.peer = Peer(address, membership, settings, memory_seconds(site.identify), rng)
        self._node = node
        self._outboxes: dict[tuple[str, str], Any] = {}
        self._accompanied = time.monotonic()
        self._refused_at: dict[str, float] = {}
        self._reported = 0, time.monotonic()
        for leaf, (kind, qos) in _INBOXES.items():
            for contact in {*self.peer.view.allowed, ASSOCIATION} - {address}:
                self._outbox(contact, leaf)
            node.create_subscription(kind, inbox_topic(address, leaf), self._on_message, qos)
        node.every(settings.cycle_seconds, lambda: self._send(self.peer.tick(time.monotonic())))

    def status(self) -> Status:
        peer, now = self.peer, time.monotonic()
        (sent, then), self._reported = self._reported, (peer.bytes_sent, now)
        values: dict[str, object] = {
            "gossip_peers": len(peer.view),
            "gossip_bytes_per_second": round((peer.bytes_sent - sent) / max(now - then, 1.0)),
            "gossip_looks": round(peer.protocol.count(), 3),
            **{f"gossip_dropped_{cause}": peer.validator.refused[cause] for cause in CAUSES},
            **learning_values(peer.newscast.step(now)),
        }
        problems = {
            f"gossip_{cause}": peer.validator.latest[cause]
            for cause, refused_at in self._refused_at.items()
            if now - refused_at < _GRACE_SECONDS
        }
        if peer.view or not peer.view.allowed:
            self._accompanied = now
        if now - self._accompanied > _GRACE_SECONDS:
            problems["gossip_peers"] = "no camera answers gossip"
        return Status(values, problems)

    def _on_message(self, message: "msg.Gossip | msg.GossipStatistics") -> None:
        now, refused = time.monotonic(), self.peer.validator.refused.copy()
        self._send(self.peer.receive(to_gossip(message, self.peer.address), now))
        for cause in self.peer.validator.refused - refused:
            self._refused_at[cause] = now
            self._node.dropped += 1

    def _send(self, messages: Iterable[GossipMessage]) -> None:
        for message in messages:
            leaf = "statistics" if isinstance(message.body, Pieces) else "gossip"
            self._outbox(message.recipient, leaf).publish(gossip_message(message))

    def _outbox(self, address: str, leaf: str) -> Any:
        if (address, leaf) not in self._outboxes:
            (kind, qos), topic = _INBOXES[leaf], inbox_topic(address, leaf)
            self._outboxes[address, leaf] = self._node.create_publisher(kind, topic, qos)
        return self._outboxes[address, leaf]
