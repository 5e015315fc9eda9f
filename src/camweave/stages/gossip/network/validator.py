"""Keeps messages that do not belong away from the models."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from camweave.stages.gossip.messages import ASSOCIATION, GossipMessage, Parcel

CAUSES = "site", "sender", "embedder", "protocol", "dimension", "values"
_LAST_EPOCH = 2**62  # leaves room to count on


class Membership(NamedTuple):
    """What all peers of a site have in common."""

    site: str
    embedder: str
    cameras: Sequence[str]


class MessageValidator:
    """Counts what it refuses by cause, and describes the latest of each."""

    def __init__(self, membership: Membership, body: type) -> None:
        self.refused: Counter[str] = Counter()
        self.latest: dict[str, str] = {}
        self._membership, self._body = membership, body
        self._senders = frozenset((ASSOCIATION, *membership.cameras))

    def admits(self, message: GossipMessage, dimension: int) -> bool:
        """`dimension` is that of the features here, or 0 if there have been none."""
        fault = self._fault(message, dimension)
        if fault is not None:
            cause, detail = fault
            self.refused[cause] += 1
            sender = repr(message.sender[:80]) if message.sender else "association"
            self.latest[cause] = f"dropped gossip from {sender}: {detail}"
        return fault is None

    def _fault(self, message: GossipMessage, dimension: int) -> tuple[str, str] | None:
        site, embedder, _ = self._membership
        if message.site != site:
            return "site", f"its site is {message.site[:80]!r}, not {site!r}"
        if message.sender not in self._senders:
            return "sender", "the site file has no such camera"
        if message.embedder != embedder:
            return "embedder", f"its embedder is {message.embedder[:80]!r}, not {embedder!r}"
        if not isinstance(message.body, self._body):
            return "protocol", "its `gossip.protocol` is another"
        if dimension and message.dimension not in (0, dimension):
            return "dimension", f"its features have length {message.dimension}, not {dimension}"
        width, shares = 1 + 2 * message.dimension, message.body.shares
        if shares and (width == 1 or any(len(share.moments) != width for share in shares)):
            return (
                "dimension",
                f"its sums are not of the length that it states, {message.dimension}",
            )
        if not _in_range(message):
            return "values", "it holds NaN, infinity or a number out of range"
        return None


def _in_range(message: GossipMessage) -> bool:
    body = message.body
    if isinstance(body, Parcel) and not (0 <= body.weight <= 1 and body.epoch.number < _LAST_EPOCH):
        return False
    ages = message.association_age, *message.view.values()
    return math.isfinite(sum(ages)) and min(ages) >= 0 and all(s.valid for s in body.shares)
