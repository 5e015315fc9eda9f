"""When to look for the cause of two cameras' disagreement, and how long to believe it."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import combinations

from camweave.core.records import Bools, Floats
from camweave.stages.fuse.parameters import ReconcileParameters
from camweave.stages.fuse.reconciling.agreement import Agreement, components
from camweave.stages.fuse.reconciling.causes import Cause, Fault, explain


@dataclass
class _Inquiry:
    due: float = -math.inf
    failures: int = 0  # searches in a row that found no cause
    cause: Cause | None = None


class Inquiries:
    """One for each pair of cameras. A search is costly, so each sample has one at most."""

    def __init__(self, agreement: Agreement, cameras: int, parameters: ReconcileParameters) -> None:
        self._agreement, self._parameters = agreement, parameters
        self._pairs = {pair: _Inquiry() for pair in combinations(range(cameras), 2)}

    def causes(self) -> dict[tuple[int, int], Cause]:
        """From either camera of a pair to the other."""
        found = {pair: each.cause for pair, each in self._pairs.items() if each.cause}
        return found | {(b, a): cause.reversed() for (a, b), cause in found.items()}

    def close(self, cameras: Collection[int]) -> None:
        self._pairs |= {(a, b): _Inquiry() for a, b in self._pairs if a in cameras or b in cameras}

    def pursue(self, time: float, firm: Bools, offsets: Floats) -> None:
        """Drop the causes that hold no longer, and look for one more."""
        groups, waiting = components(firm), []
        if not groups.any() and not self.causes():
            return
        busy = self._agreement.busy()
        for (a, b), inquiry in self._pairs.items():
            if groups[a] == groups[b]:
                inquiry.cause = None
            elif busy[a, b] and inquiry.due <= time:
                waiting.append((inquiry.due, a, b))
        if waiting:
            self._search(time, *min(waiting)[1:], firm, offsets)

    def _search(self, time: float, a: int, b: int, firm: Bools, offsets: Floats) -> None:
        p, agreement, inquiry = self._parameters, self._agreement, self._pairs[a, b]
        loose = [camera for camera in (a, b) if not firm[camera].any()]
        swapped = agreement.swapped(a, b) if len(loose) == 2 else None
        if inquiry.cause:  # it takes less to keep a cause than to find one
            p = replace(p, explained_share=p.upheld[0], explained_gain=p.upheld[1])
        cause = explain(agreement.walkers(a, offsets), agreement.walkers(b, offsets), swapped, p)
        inquiry.failures = 0 if cause else min(inquiry.failures + 1, len(p.search_seconds))
        inquiry.due = time + (p.review_seconds if cause else p.search_seconds[inquiry.failures - 1])
        if cause and not inquiry.cause:
            agreement.forget(loose)
        if cause and _supersedes(cause, inquiry.cause):
            inquiry.cause = cause
        elif inquiry.failures == len(p.search_seconds) and not agreement.blind()[a, b]:
            inquiry.cause = None


def _supersedes(new: Cause, old: Cause | None) -> bool:
    """One of the same kind does not, so that a warning keeps its words."""
    if old is None:
        return True
    return new.fault is not old.fault and (new.fault is Fault.SWAP or new.share > old.share)
