"""One member of the gossip network: messages in, messages out."""

import math
from functools import partial

import numpy as np

from camweave.core.records import Bias
from camweave.site.settings.gossip import GossipSettings
from camweave.stages.gossip.messages import (
    ASSOCIATION,
    Delta,
    ExchangeStep,
    GossipMessage,
    Parcel,
    Pieces,
    new_life,
)
from camweave.stages.gossip.network.budget import Budget
from camweave.stages.gossip.network.validator import Membership, MessageValidator
from camweave.stages.gossip.network.view import PartialView, allowed_contacts
from camweave.stages.gossip.parameters import DEFAULTS, GossipParameters
from camweave.stages.gossip.protocols.averaging import Averaging
from camweave.stages.gossip.protocols.base import SumProtocol
from camweave.stages.gossip.protocols.newscast import Newscast
from camweave.stages.gossip.protocols.sharing import Sharing


class Peer:
    """Call `tick` once a cycle and `receive` with each message, and send what they give.

    `newscast` learns the site's model, and `protocol` sums the people's moments.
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
        self._new_protocol = partial(
            kind, forget_seconds=forget_seconds, rng=rng, parameters=parameters
        )
        cycle_bytes = settings.bytes_per_second * settings.cycle_seconds
        self._budget, self._parameters, self._rng = Budget(cycle_bytes), parameters, rng
        self.address, self._membership = address, membership
        self._untold: list[Bias]
        self._begin_life()
        self.bytes_sent = 0
        self.validator = MessageValidator(membership, kind.body, parameters.em)
        allowed = allowed_contacts(address, membership.cameras, settings.neighbours)
        self.view = PartialView(allowed, settings.cycle_seconds, parameters.peer)
        self._least_room = parameters.peer.least_room_bytes
        # A peer sends shares about twice a cycle.
        self._room = self._most_room = max(int(cycle_bytes / 2), self._least_room)
        self._answered = True
        # News of association takes longer to cross a larger site.
        cycles = parameters.peer.alone_cycles + math.log2(len(membership.cameras))
        self._patience = cycles * settings.cycle_seconds
        self._association_heard: float | None = None

    @property
    def dimension(self) -> int:
        """The length of the features; 0 until the peer has met any."""
        return self.newscast.dimension

    def expect(self, dimension: int) -> None:
        """State the length of the features. It overrules one that was only taken from a peer."""
        if self.dimension not in (0, dimension):
            e_step = self.newscast.e_step
            self._begin_life()
            self.newscast.e_step = e_step
        self.newscast.dimension = dimension

    def tell(self, bias: Bias) -> None:
        """Only association has a use for a camera's bias, so it goes straight there."""
        self._untold = [bias] * self._parameters.newscast.bias_repeats

    def alone(self, now: float) -> bool:
        """Whether no peer has had word from association lately."""
        return self._association_age(now) > self._patience

    def tick(self, now: float) -> list[GossipMessage]:
        """Open the exchanges of a cycle, unless the last ones have overdrawn the byte budget."""
        self._budget.refill()
        partner, messages = self.view.choose(now, self._rng), []
        if self._untold and self._budget.site > 0 and not self.alone(now):
            body = Pieces(self.newscast.sums.receipt(ASSOCIATION), bias=self._untold.pop())
            messages.append(self._send(ASSOCIATION, ExchangeStep.RECEIPT, body, now))
        # Waiting until the debt is paid leaves some of even the smallest budget for answers.
        if partner is not None and self._budget.people_clear:
            messages += self.contact(partner, now)
        return messages + [self._send(*sent, now) for sent in self.newscast.tick(partner)]

    def contact(self, partner: str, now: float) -> list[GossipMessage]:
        """Open an exchange of the people's moments."""
        # A long message is lost with any one of its fragments, so silence asks for shorter ones.
        room = self._room * 4 if self._answered else self._room // 2
        self._room, self._answered = min(max(room, self._least_room), self._most_room), False
        messages = [self._send(partner, ExchangeStep.OPEN, self.protocol.open(), now)]
        for recipient, parcel in self.protocol.repeats().items():
            if self._budget.people > 0:
                messages.append(self._send(recipient, ExchangeStep.CLOSE, parcel, now))
        return messages

    def receive(self, message: GossipMessage, now: float) -> list[GossipMessage]:
        if not self.validator.admits(message, self.dimension):
            return []
        self.expect(self.dimension or message.dimension)
        sender, step, body = message.sender, message.step, message.body
        if isinstance(body, Pieces):
            if body.bias and self.address == ASSOCIATION != sender:
                self.biases[sender] = body.bias
            return [self._send(*sent, now) for sent in self.newscast.answer(sender, step, body)]
        self._answered |= step is ExchangeStep.REPLY
        self._association_heard = now - min(message.association_age, self._association_age(now))
        self.view.merge(sender, message.view, now)
        room = min(max(message.room, 1), self._most_room) if self._budget.people > 0 else 0
        answer = self.protocol.answer(sender, step, body, room)
        return [] if answer is None else [self._send(sender, ExchangeStep(step + 1), answer, now)]

    def _begin_life(self) -> None:
        life, cameras = new_life(self.address, self._rng), len(self._membership.cameras)
        self.protocol: SumProtocol = self._new_protocol(life)
        self.newscast = Newscast(life, cameras, lambda: self._budget.site, self._parameters)
        self.biases: dict[str, Bias] = {}  # that cameras have told this peer
        self._untold = []

    def _association_age(self, now: float) -> float:
        if self._association_heard is None or self.address == ASSOCIATION:
            self._association_heard = now
        return max(now - self._association_heard, 0.0)

    def _send(
        self, recipient: str, step: ExchangeStep, body: Delta | Parcel | Pieces, now: float
    ) -> GossipMessage:
        of_site = isinstance(body, Pieces)
        message = GossipMessage(
            site=self._membership.site,
            embedder=self._membership.embedder,
            dimension=self.dimension,
            sender=self.address,
            recipient=recipient,
            step=step,
            view=self.view.ages(now) if step <= ExchangeStep.REPLY and not of_site else {},
            association_age=self._association_age(now),
            room=self._room,
            body=body,
        )
        size = message.size
        self._budget.site -= size * of_site
        self._budget.people -= size * (not of_site)
        self.bytes_sent += size
        return message
