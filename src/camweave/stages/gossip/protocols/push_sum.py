"""Mensink's averaging (section 3.2) without lockstep, on a network that loses messages.

Two peers send each other half of what they hold, which leaves both with the mean. A parcel is
repeated until its receipt comes, and taken only once, so within an epoch the weight that is held
and the weight on its way always add up to 1. As in push-sum, only an epoch's starter brings
weight; hence sums over weight tend to the total at every peer, whatever their number.

Every epoch starts from the cameras' own sums again. That takes in new embeddings, and
mends whatever a death or a partition did to the last one.
"""

from collections.abc import Callable

import numpy as np

from camweave.stages.gossip.messages import Epoch, ExchangeStep, Parcel, Share
from camweave.stages.gossip.moments import MomentTable
from camweave.stages.gossip.parameters import AveragingParameters


class PushSum:
    """`contribute` gives this peer's sums for an epoch, and `conclude` takes the totals.

    A peer that gives an epoch up skips a number, so that nobody takes it for finished.
    """

    def __init__(
        self,
        life: int,
        contribute: Callable[[], MomentTable],
        conclude: Callable[[MomentTable], None],
        parameters: AveragingParameters,
    ) -> None:
        self._life, self._parameters = life, parameters
        self._contribute, self._conclude = contribute, conclude
        self._newcomer = True
        self._sent = 0
        self.disagreement = 0.0
        """Between the totals estimated here and by the last parcel's sender: from 0 to 1."""
        self._begin(Epoch(0, life), {})

    def open(self) -> Parcel:
        """Count a cycle, and give the body that opens its exchange."""
        p = self._parameters
        if not self.settled:
            self._agreed += bool(self._agreed and not self._silent)
            self._silent += 1
            self._stalled += 1
            stalled = self._stalled > p.stalled_cycles
            if self._agreed > p.agreed_cycles or (stalled and self.weight == 1):
                self._settle()
            elif stalled:
                self._join(Epoch(self.epoch.number + 2, self._life))
        return self.receipt("")

    def start_next(self) -> None:
        """Start an epoch. Its messages tell the others."""
        self._join(Epoch(self.epoch.number + 1, self._life))

    def note_progress(self) -> None:
        """Part of a parcel has moved, so the epoch is not stalled."""
        self._stalled = 0

    def meet(self, epoch: Epoch) -> None:
        if self._newcomer:
            # An earlier life may be in this epoch already, or in the next if the sender lags.
            self._newcomer = False
            self._join(Epoch(max(epoch, self.epoch).number + 2, self._life))
        elif epoch > self.epoch:
            self._join(epoch)

    def answer(self, sender: str, step: ExchangeStep, body: Parcel, able: bool) -> Parcel | None:
        """Take a body in, and give the answer to it if there is one and the peer is `able`."""
        self.meet(body.epoch)
        current = body.epoch == self.epoch
        if current and sender in self.in_flight and body.taken >= self.in_flight[sender].number:
            del self.in_flight[sender]
        fresh = current and body.number > self.taken.get(sender, 0)
        if fresh:
            self.taken[sender] = body.number
        done = current and body.settled and self.settled
        # Halving before adding is what gives both sides the mean.
        reply = self.enclose(sender) if step <= ExchangeStep.REPLY and able and not done else None
        if fresh:
            self._take(body)
        return self.receipt(sender) if step is ExchangeStep.CLOSE and able else reply

    def receipt(self, peer: str) -> Parcel:
        return Parcel(self.epoch, self.taken.get(peer, 0), settled=self.settled)

    def enclose(self, peer: str) -> Parcel:
        """The parcel that `peer` has yet to confirm, or else a new one."""
        if peer not in self.in_flight:
            shares = [Share(key, (m / 2).astype(np.float32)) for key, m in self.held.items()]
            for share in shares:
                self.held[share.component] -= share.moments
            self.weight /= 2
            self._sent += 1
            self.in_flight[peer] = Parcel(self.epoch, 0, self._sent, self.weight, shares)
        return self.in_flight[peer]._replace(taken=self.taken.get(peer, 0), settled=self.settled)

    def _join(self, epoch: Epoch) -> None:
        close = self._close and not self.settled
        if close and epoch.number == self.epoch.number + 1:
            self._settle()
        # A rival starter of the same epoch is no reason to work the sums out again.
        again = epoch.number == self.epoch.number
        self._begin(epoch, self.brought if again else self._contribute())

    def _begin(self, epoch: Epoch, own: MomentTable) -> None:
        self.epoch, self.brought, self.settled = epoch, own, False
        self.weight = float(epoch.starter == self._life)
        self.held: MomentTable = {key: sums.astype(float) for key, sums in own.items()}
        self.in_flight: dict[str, Parcel] = {}  # by recipient
        self.taken: dict[str, int] = {}  # the last parcel's number, by sender
        self._agreed = self._silent = self._stalled = 0
        self._close = False

    def _settle(self) -> None:
        self.settled = True
        if self.weight > 0:
            self._conclude({key: sums / self.weight for key, sums in self.held.items()})

    def _take(self, parcel: Parcel) -> None:
        p, self.disagreement = self._parameters, self._difference(parcel)
        agrees = self.disagreement <= p.tolerance
        self._close = self.disagreement <= p.tolerance * p.leeway
        self._agreed, self.settled = max(self._agreed, 1) * agrees, self.settled and self._close
        self._silent = self._stalled = 0
        self.weight += parcel.weight
        for share in parcel.shares:
            if share.component in self.held:
                self.held[share.component] += share.moments
            else:
                self.held[share.component] = share.moments.astype(float)

    def _difference(self, parcel: Parcel) -> float:
        """Of the counts, which come first. The other sums mix as they do."""
        theirs = {share.component: float(share.moments[0]) for share in parcel.shares}
        if theirs.keys() != self.held.keys() or not self.weight * parcel.weight > 0:
            return 1.0
        pairs = ((n * self.weight, self.held[key][0] * parcel.weight) for key, n in theirs.items())
        return float(max((abs(a - b) / max(a, b, 1e-300) for a, b in pairs), default=0.0))
