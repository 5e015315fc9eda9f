"""What peers send each other, and how many bytes that takes."""

import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from camweave.core.records import Bias, Floats
from camweave.stages.gossip.moments import Component

ASSOCIATION = ""
"""The address of the peer that reads the models. Every other address is a camera's name."""

# Upper bounds on the serialised size, padding included.
_MESSAGE_BYTES, _SHARE_BYTES, _VERSION_BYTES, _PEER_BYTES = 160, 40, 16, 12

PIECE = 256
"""How many of the site's statistics travel together at least. They fit one Ethernet frame."""


def new_life(address: str, rng: np.random.Generator) -> int:
    """An incarnation number: tells a peer from all others, and from its own earlier runs."""
    return zlib.crc32(address.encode()) << 31 | int(rng.integers(1, 2**31))


def camera_of(life: int) -> int:
    """The same for all lives of one camera."""
    return life >> 31


@dataclass(frozen=True, eq=False)
class Share:
    """Part of one component's moments. In sharing it is all that one origin has seen of it."""

    component: Component
    moments: Floats  # (1 + 2d,) float32
    origin: int = 0  # one life of one camera
    version: int = 0  # rises with every share that the origin writes

    @cached_property
    def size(self) -> int:
        return _SHARE_BYTES + self.moments.nbytes

    @cached_property
    def valid(self) -> bool:
        named = 0 < self.component.person < 2**63
        return bool(named and np.isfinite(self.moments).all() and self.moments[0] >= 0)


class Delta(NamedTuple):
    """The body of a message in sharing: a version vector, and what the recipient lacks."""

    life: int  # the sender's incarnation number, which is its origin
    answers: int  # the life whose versions chose the shares
    versions: Mapping[int, int]  # of each origin, how far the sender has read
    shares: Sequence[Share] = ()


class Epoch(NamedTuple):
    """One run of averaging. Of two that meet, the greater goes on."""

    number: int
    starter: int


class Parcel(NamedTuple):
    """The body of a message in averaging: half of what the sender held, and an acknowledgement."""

    epoch: Epoch
    taken: int  # the number of the last parcel that the sender had from the recipient
    number: int = 0  # 0 if nothing is enclosed
    weight: float = 0.0
    shares: Sequence[Share] = ()
    settled: bool = False  # whether the sender takes the epoch for finished


class Pieces(NamedTuple):
    """The body of a message about the site's model: all, some or none of a parcel's values."""

    parcel: Parcel  # without its shares
    length: int = 0  # of all its values
    first: int = 0  # piece
    values: Floats = np.empty(0, np.float32)
    gathering: int = 0  # the number of the recipient's parcel that the sender has only part of
    lacking: Sequence[int] = ()  # pieces of that
    bias: Bias | None = None  # the sender's, for association


class ExchangeStep(IntEnum):
    """Where a message stands in an exchange."""

    OPEN = 0
    REPLY = 1
    CLOSE = 2
    RECEIPT = 3


@dataclass(eq=False)
class GossipMessage:
    """From one peer to one other. Ages rather than times, as the peers share no clock."""

    site: str
    embedder: str
    dimension: int  # of the features; 0 until the sender has met any
    sender: str
    recipient: str
    step: ExchangeStep
    body: Delta | Parcel | Pieces
    # Not with `Pieces`:
    view: Mapping[str, float] = field(default_factory=dict)  # seconds since each camera was up
    association_age: float = 0.0  # the same for association
    room: int = 0  # how many bytes of shares the sender wants in the answer

    @property
    def size(self) -> int:
        text = "".join((self.site, self.embedder, self.sender, *self.view)).encode()
        if isinstance(body := self.body, Pieces):
            numbers = len(body.values) + (len(body.bias.offset) if body.bias else 0)
            return _MESSAGE_BYTES + len(text) + 4 * numbers + 2 * len(body.lacking)
        versions = len(body.versions) if isinstance(body, Delta) else 0
        lists = _PEER_BYTES * len(self.view) + _VERSION_BYTES * versions
        return _MESSAGE_BYTES + len(text) + lists + sum([s.size for s in body.shares])
