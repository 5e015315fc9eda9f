"""The people's moments by averaging: all of them in every parcel, epoch after epoch."""

from collections.abc import Iterable

import numpy as np

from camweave.stages.gossip.messages import Delta, ExchangeStep, Parcel
from camweave.stages.gossip.moments import Component, MomentTable
from camweave.stages.gossip.parameters import GossipParameters
from camweave.stages.gossip.protocols.base import Mark, SumProtocol
from camweave.stages.gossip.protocols.push_sum import PushSum

_ROUNDING = 1e-3  # of a count, left when a camera takes its own share off a total


class Averaging(SumProtocol):
    """The first peer to find an epoch finished starts the next."""

    body = Parcel

    def __init__(
        self,
        life: int,
        forget_seconds: float,
        rng: np.random.Generator,
        parameters: GossipParameters,
    ) -> None:
        super().__init__(life, forget_seconds, rng, parameters)
        self.sums = PushSum(life, self._contribute, self._conclude, parameters.averaging)
        self._result: MomentTable = {}
        self._result_epoch = -1
        self._own_in_result: MomentTable = {}
        self._unread = False

    def irreplaceable(self) -> MomentTable:
        return {key: moments for key, moments in self.own().items() if not key.provisional}

    def open(self) -> Parcel:
        self.sums.open()
        if self.sums.settled:
            self.sums.start_next()
        return self.sums.receipt("")

    def repeats(self) -> dict[str, Parcel]:
        return {peer: self.sums.enclose(peer) for peer in self.sums.in_flight}

    def answer(
        self, sender: str, step: ExchangeStep, body: Delta | Parcel, room: int
    ) -> Parcel | None:
        assert isinstance(body, Parcel)
        return self.sums.answer(sender, step, body, room > 0)

    def totals(self) -> MomentTable:
        totals = dict(self._result)
        for sign, table in ((-1.0, self._own_in_result), (1.0, self.own())):
            for component, moments in table.items():
                totals[component] = totals.get(component, 0.0) + sign * moments.astype(float)
        return totals

    def foreign(self, components: Iterable[Component]) -> MomentTable:
        known = ((key, self._result[key]) for key in components if key in self._result)
        others = ((key, total - self._own_in_result.get(key, 0.0)) for key, total in known)
        return {key: moments for key, moments in others if moments[0] > _ROUNDING}

    def changes(self) -> MomentTable:
        unread, self._unread = self._unread, False
        return self._result if unread else {}

    def count(self) -> float:
        return sum(float(total[0]) for key, total in self.totals().items() if not key.provisional)

    def mark(self) -> Mark:
        return self.life, self.sums.epoch.number + 1

    def has(self, mark: Mark) -> bool:
        return self._result_epoch >= mark[1]

    def _contribute(self) -> MomentTable:
        return {key: moments for key, moments in self.own().items() if moments[0]}

    def _conclude(self, result: MomentTable) -> None:
        # Someone whom other cameras still see is not to be forgotten here.
        growth = 1 + 10 * self._parameters.averaging.tolerance
        for component in self.sums.brought.keys() & self._result.keys():
            if result[component][0] > self._result[component][0] * growth:
                self.store.touch(component)
        self._result, self._result_epoch, self._unread = result, self.sums.epoch.number, True
        self._own_in_result = self.sums.brought
