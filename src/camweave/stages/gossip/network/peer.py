"""One member of the gossip network: messages in, messages out."""

import math
from functools import partial

import numpy as np

from camweave.site.settings.gossip import GossipSettings
from camweave.stages.gossip.messages import ASSOCIATION, Delta, ExchangeStep, GossipMessage, Parcel
from camweave.stages.gossip.network.validator import Membership, MessageValidator
from camweave.stages.gossip.network.view import PartialView, allowed_contacts
from camweave.stages.gossip.parameters import DEFAULTS, GossipParameters
from camweave.stages.gossip.protocols.averaging import Averaging
from camweave.stages.gossip.protocols.base import SumProtocol
from camweave.stages.gossip.protocols.sharing import Sharing


class Peer:
    """Call `tick` once a cycle and `receive` with each message, and send what they give.

    `now` is any steady clock of the caller's. It is never compared with another peer's.
    """

    def __init__(
        self,
        address: str,
        membership: Membership,
        settings: GossipSettings,
        forget_seconds: float,
        rng: np.random.Generator,
        parameters: GossipParameters = DEFAULTS,
    ) -> None:
        kind = Sharing if settings.protocol == "sharing" else Averaging
        self._new_protocol = partial(kind, forget_seconds, rng, parameters)
        self.protocol: SumProtocol = self._new_protocol()
        self.address = address
        self.dimension = 0
        self.bytes_sent = 0
        self.validator = MessageValidator(membership, kind.body)
        allowed = allowed_contacts(address, membership.cameras, settings.neighbours)
        self.view = PartialView(allowed, settings.cycle_seconds, parameters.peer)
        self._membership, self._rng = membership, rng
        self._cycle_bytes = self._allowance = settings.bytes_per_second * settings.cycle_seconds
        self._least_room = parameters.peer.least_room_bytes
        # A peer sends shares about twice a cycle.
        self._room = self._most_room = max(int(self._cycle_bytes / 2), self._least_room)
        self._answered = True
        # News of association takes longer to cross a larger site.
        cycles = parameters.peer.alone_cycles + math.log2(len(membership.cameras))
        self._patience = cycles * settings.cycle_seconds
        self._association_heard: float | None = None

    def expect(self, dimension: int) -> None:
        """State the length of the features. It overrules one that was only taken from a peer."""
        if self.dimension not in (0, dimension):
            self.protocol = self._new_protocol()
        self.dimension = dimension

    def alone(self, now: float) -> bool:
        """Whether no peer has had word from association lately."""
        return self._association_age(now) > self._patience

    def tick(self, now: float) -> list[GossipMessage]:
        """Open an exchange, unless the last ones have overdrawn the byte budget."""
        self._allowance = min(self._allowance + self._cycle_bytes, self._cycle_bytes)
        partner = self.view.choose(now, self._rng)
        # Waiting for a full allowance leaves some of even the smallest budget for answers.
        if partner is None or self._allowance < self._cycle_bytes:
            return []
        # A long message is lost with any one of its fragments, so silence asks for shorter ones.
        room = self._room * 4 if self._answered else self._room // 2
        self._room, self._answered = min(max(room, self._least_room), self._most_room), False
        messages = [self._send(partner, ExchangeStep.OPEN, self.protocol.open(), now)]
        for recipient, parcel in self.protocol.repeats().items():
            if self._allowance > 0:
                messages.append(self._send(recipient, ExchangeStep.CLOSE, parcel, now))
        return messages

    def receive(self, message: GossipMessage, now: float) -> list[GossipMessage]:
        if not self.validator.admits(message, self.dimension):
            return []
        self.dimension = self.dimension or message.dimension
        self._answered |= message.step is ExchangeStep.REPLY
        self._association_heard = now - min(message.association_age, self._association_age(now))
        self.view.merge(message.sender, message.view, now)
        room = min(max(message.room, 1), self._most_room) if self._allowance > 0 else 0
        body = self.protocol.answer(message.sender, message.step, message.body, room)
        if body is None:
            return []
        return [self._send(message.sender, ExchangeStep(message.step + 1), body, now)]

    def _association_age(self, now: float) -> float:
        if self._association_heard is None or self.address == ASSOCIATION:
            self._association_heard = now
        return max(now - self._association_heard, 0.0)

    def _send(
        self, recipient: str, step: ExchangeStep, body: Delta | Parcel, now: float
    ) -> GossipMessage:
        message = GossipMessage(
            site=self._membership.site,
            embedder=self._membership.embedder,
            dimension=self.dimension,
            sender=self.address,
            recipient=recipient,
            step=step,
            view=self.view.ages(now) if step <= ExchangeStep.REPLY else {},
            association_age=self._association_age(now),
            room=self._room,
            body=body,
        )
        size = message.size
        self._allowance -= size
        self.bytes_sent += size
        return message
