"""Keeps messages that do not belong away from the models."""

import math
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from camweave.core.limits import FEATURE_LENGTH
from camweave.stages.gossip.em.statistics import layout_of
from camweave.stages.gossip.messages import ASSOCIATION, PIECE, GossipMessage, Parcel, Pieces
from camweave.stages.gossip.parameters import EmParameters

CAUSES = "site", "sender", "embedder", "protocol", "dimension", "values"
_LAST_EPOCH = 2**62  # leaves room to count on


class Membership(NamedTuple):
    """What all peers of a site have in common."""

    site: str
    embedder: str
    cameras: Sequence[str]


class MessageValidator:
    """Counts what it refuses by cause, and describes the latest of each."""

    def __init__(self, membership: Membership, body: type, em: EmParameters) -> None:
        self.refused: Counter[str] = Counter()
        self.latest: dict[str, str] = {}
        self._membership, self._body, self._em = membership, body, em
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
        if not isinstance(message.body, (self._body, Pieces)):
            return "protocol", "its `gossip.protocol` is another"
        if dimension and message.dimension not in (0, dimension):
            return "dimension", f"its features have length {message.dimension}, not {dimension}"
        if message.dimension > FEATURE_LENGTH or not self._fits(message):
            return (
                "dimension",
                f"its sums are not of the length that it states, {message.dimension}",
            )
        if not _in_range(message):
            return "values", "it holds NaN, infinity or a number out of range"
        return None

    def _fits(self, message: GossipMessage) -> bool:
        body, size = message.body, message.dimension
        if not isinstance(body, Pieces):
            return all(size and len(share.moments) == 1 + 2 * size for share in body.shares)
        length = layout_of(size, self._em).itemsize // 8 if size else 0
        end = body.first * PIECE + len(body.values)
        whole_pieces = end == body.length or (end < body.length and not end % PIECE)
        bias = body.bias is None or len(body.bias.offset) == size
        asked = max(body.lacking, default=-1) * PIECE < length
        return body.length in (0, length) and whole_pieces and bias and asked


def _in_range(message: GossipMessage) -> bool:
    body, ages = message.body, (message.association_age, *message.view.values())
    parcel = body.parcel if isinstance(body, Pieces) else body
    if isinstance(parcel, Parcel) and not (
        0 <= parcel.weight <= 1 and parcel.epoch.number < _LAST_EPOCH
    ):
        return False
    if isinstance(body, Pieces):
        offset, doubt = body.bias or (0.0, 0.0)
        return bool(
            np.isfinite(body.values).all() and np.isfinite(offset).all() and 0 <= doubt <= 1
        )
    return math.isfinite(sum(ages)) and min(ages) >= 0 and all(s.valid for s in body.shares)
