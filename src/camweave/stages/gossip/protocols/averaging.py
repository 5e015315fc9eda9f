"""Mensink's averaging (section 3.2) without lockstep, on a network that loses messages.

Two peers send each other half of what they hold, which leaves both with the mean. A parcel is
repeated until its receipt comes, and taken only once, so within an epoch the weight that is held
and the weight on its way always add up to 1. As in push-sum, only an epoch's starter brings
weight; hence moments over weight tend to the sum at every peer, whatever their number.

Every epoch starts from the cameras' own moments again. That takes in new embeddings, and
mends whatever a death or a partition did to the last one.
"""

import math

import numpy as np

from camweave.stages.gossip.messages import Delta, Epoch, ExchangeStep, Parcel, Share
from camweave.stages.gossip.moments import MomentTable
from camweave.stages.gossip.parameters import GossipParameters
from camweave.stages.gossip.protocols.base import Mark, SumProtocol


class Averaging(SumProtocol):
    """The first peer to find an epoch finished starts the next, and so tells the others.

    A peer that gives an epoch up skips a number, so that nobody takes it for finished.
    """

    body = Parcel

    def __init__(
        self, forget_seconds: float, rng: np.random.Generator, parameters: GossipParameters
    ) -> None:
        super().__init__(forget_seconds, rng, parameters)
        self._parameters = parameters.averaging
        self._newcomer = True
        self._sent = 0
        self._result: MomentTable = {}
        self._result_epoch = -1
        self._own_in_result: MomentTable = {}
        self._unread = False
        self._begin(Epoch(0, self.life))

    def irreplaceable(self) -> MomentTable:
        return {key: moments for key, moments in self.own().items() if not key.provisional}

    def open(self) -> Parcel:
        if self._agreed and not self._silent:
            self._agreed += 1
        self._silent += 1
        if self._agreed > self._parameters.agreed_cycles:
            self._join(Epoch(self.epoch.number + 1, self.life))
        elif self._silent > self._parameters.stalled_cycles:
            self._join(Epoch(self.epoch.number + 2, self.life))
        return Parcel(self.epoch, 0)

    def repeats(self) -> dict[str, Parcel]:
        return {peer: self._enclose(peer) for peer in self.in_flight}

    def answer(
        self, sender: str, step: ExchangeStep, body: Delta | Parcel, room: int
    ) -> Parcel | None:
        assert isinstance(body, Parcel)
        self._meet(body.epoch)
        current = body.epoch == self.epoch
        if current and sender in self.in_flight and body.taken >= self.in_flight[sender].number:
            del self.in_flight[sender]
        fresh = current and body.number > self.taken.get(sender, 0)
        if fresh:
            self.taken[sender] = body.number
        # Halving before adding is what gives both sides the mean.
        reply = self._enclose(sender) if step <= ExchangeStep.REPLY and room else None
        if fresh:
            self._take(body)
        if step is ExchangeStep.CLOSE and room:
            return Parcel(self.epoch, self.taken.get(sender, 0))
        return reply

    def totals(self) -> MomentTable:
        totals = dict(self._result)
        for sign, table in ((-1.0, self._own_in_result), (1.0, self.own())):
            for component, moments in table.items():
                totals[component] = totals.get(component, 0.0) + sign * moments.astype(float)
        return totals

    def changes(self) -> MomentTable:
        unread, self._unread = self._unread, False
        return self._result if unread else {}

    def count(self) -> float:
        return sum(float(total[0]) for key, total in self.totals().items() if not key.provisional)

    def mark(self) -> Mark:
        return self.life, self.epoch.number + 1

    def has(self, mark: Mark) -> bool:
        return self._result_epoch >= mark[1]

    def _meet(self, epoch: Epoch) -> None:
        if self._newcomer:
            # An earlier life may be in this epoch already, or in the next if the sender lags.
            self._newcomer = False
            self._join(Epoch(max(epoch, self.epoch).number + 2, self.life))
        elif epoch > self.epoch:
            self._join(epoch)

    def _join(self, epoch: Epoch) -> None:
        if epoch.number == self.epoch.number + 1 and self._agreed and self.weight > 0:
            self._conclude()
        self._begin(epoch)

    def _begin(self, epoch: Epoch) -> None:
        self.epoch = epoch
        self.weight = float(epoch.starter == self.life)
        self.in_flight: dict[str, Parcel] = {}  # by recipient
        self.taken: dict[str, int] = {}  # the last parcel's number, by sender
        self._own_in_epoch = {key: moments for key, moments in self.own().items() if moments[0]}
        self.held: MomentTable = {key: m.astype(float) for key, m in self._own_in_epoch.items()}
        self._agreed = self._silent = 0

    def _conclude(self) -> None:
        result = {component: moments / self.weight for component, moments in self.held.items()}
        # Someone whom other cameras still see is not to be forgotten here.
        growth = 1 + 10 * self._parameters.tolerance
        for component in self._own_in_epoch.keys() & self._result.keys():
            if result[component][0] > self._result[component][0] * growth:
                self.store.touch(component)
        self._result, self._result_epoch, self._unread = result, self.epoch.number, True
        self._own_in_result = self._own_in_epoch

    def _enclose(self, peer: str) -> Parcel:
        """The parcel that `peer` has yet to confirm, or else a new one."""
        if peer not in self.in_flight:
            shares = [Share(key, (m / 2).astype(np.float32)) for key, m in self.held.items()]
            for share in shares:
                self.held[share.component] -= share.moments
            self.weight /= 2
            self._sent += 1
            self.in_flight[peer] = Parcel(self.epoch, 0, self._sent, self.weight, shares)
        return self.in_flight[peer]._replace(taken=self.taken.get(peer, 0))

    def _take(self, parcel: Parcel) -> None:
        self._agreed = max(self._agreed, 1) if self._agrees(parcel) else 0
        self._silent = 0
        self.weight += parcel.weight
        for share in parcel.shares:
            before = self.held.get(share.component, 0.0)
            self.held[share.component] = before + share.moments.astype(float)

    def _agrees(self, parcel: Parcel) -> bool:
        """Whether a parcel gives the counts that are estimated here. The sums mix as they do."""
        return len(parcel.shares) == len(self.held) and all(
            share.component in self.held
            and math.isclose(
                float(share.moments[0]) * self.weight,
                self.held[share.component][0] * parcel.weight,
                rel_tol=self._parameters.tolerance,
            )
            for share in parcel.shares
        )
