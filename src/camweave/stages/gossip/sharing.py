"""Exact sums by passing on each camera's share of each person.

Two peers compare how far they have read each origin's versions, and send each other the rest.
Nothing is ever taken from a sender, so a message that is lost, repeated or late costs only time.
"""

from collections.abc import Mapping

from camweave.stages.gossip.messages import Delta, Parcel, Share, Step
from camweave.stages.gossip.moments import Table
from camweave.stages.gossip.protocol import Mark, Protocol


class Sharing(Protocol):
    """A restarted camera is a new origin. Its old shares live on at its peers and come back."""

    body = Delta

    def irreplaceable(self) -> Table:
        return {}

    def open(self) -> Delta:
        return Delta(self.life, 0, dict(self.ledger.versions))

    def repeats(self) -> dict[str, Parcel]:
        return {}

    def answer(self, sender: str, step: Step, body: Delta | Parcel, room: int) -> Delta | None:
        assert isinstance(body, Delta)
        # Shares chosen for an earlier life would leave gaps behind the versions.
        if body.answers == self.life:
            self.ledger.merge(body.shares)
        if not room or step > Step.REPLY:
            return None
        shares = self._lacking(body.versions, room)
        if step is Step.OPEN:
            return Delta(self.life, body.life, dict(self.ledger.versions), shares)
        return Delta(self.life, body.life, {}, shares) if shares else None

    def totals(self) -> Table:
        return self.ledger.totals()

    def changes(self) -> Table:
        return self.ledger.changes()

    def count(self) -> float:
        return self.ledger.count()

    def mark(self) -> Mark:
        return self.life, self.ledger.versions.get(self.life, 0)

    def has(self, mark: Mark) -> bool:
        return self.ledger.versions.get(mark[0], 0) >= mark[1]

    def _lacking(self, versions: Mapping[int, int], room: int) -> list[Share]:
        """As many shares as fit, and at least one. No origin is always served first."""
        runs = self.ledger.newer(versions)
        first = int(self._rng.random() * len(runs))
        shares: list[Share] = []
        for run in runs[first:] + runs[:first]:
            for share in run:
                room -= share.size
                if room < 0 and shares:
                    return shares
                shares.append(share)
        return shares
