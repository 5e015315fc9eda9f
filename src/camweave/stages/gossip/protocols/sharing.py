"""Exact sums by anti-entropy: peers replicate each camera's share of each person.

Two peers compare how far they have read each origin's versions, and send each other the rest.
Nothing is ever taken from a sender, so a message that is lost, repeated or late costs only time.
"""

from collections.abc import Iterable, Mapping

from camweave.stages.gossip.messages import Delta, ExchangeStep, Parcel, Share
from camweave.stages.gossip.moments import Component, MomentTable
from camweave.stages.gossip.protocols.base import Mark, SumProtocol


class Sharing(SumProtocol):
    """A restarted camera is a new origin. Its old shares live on at its peers and come back."""

    body = Delta

    def open(self) -> Delta:
        return Delta(self.life, 0, dict(self.store.versions))

    def answer(
        self, sender: str, step: ExchangeStep, body: Delta | Parcel, room: int
    ) -> Delta | None:
        assert isinstance(body, Delta)
        # Shares chosen for an earlier life would leave gaps behind the versions.
        if body.answers == self.life:
            self.store.merge(body.shares)
            self.store.stay_current(self.life)
        if not room or step > ExchangeStep.REPLY:
            return None
        shares = self._lacking(body.versions, room)
        if step is ExchangeStep.OPEN:
            return Delta(self.life, body.life, dict(self.store.versions), shares)
        return Delta(self.life, body.life, {}, shares) if shares else None

    def totals(self) -> MomentTable:
        return self.store.totals()

    def foreign(self, components: Iterable[Component]) -> MomentTable:
        return self.store.foreign(self.life, components)

    def changes(self) -> MomentTable:
        return self.store.changes()

    def count(self) -> float:
        return self.store.count()

    def mark(self) -> Mark:
        return self.life, self.store.versions.get(self.life, 0)

    def has(self, mark: Mark) -> bool:
        return self.store.versions.get(mark[0], 0) >= mark[1]

    def _lacking(self, versions: Mapping[int, int], room: int) -> list[Share]:
        """As many shares as fit, and at least one. No origin is always served first."""
        runs = self.store.newer(versions)
        first = int(self._rng.random() * len(runs))
        shares: list[Share] = []
        for run in runs[first:] + runs[:first]:
            for share in run:
                room -= share.size
                if room < 0 and shares:
                    return shares
                shares.append(share)
        return shares
