"""When to look for the cause of two cameras' disagreement, and how long to believe it."""

import math
from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

from camweave.core.records import Bools, Floats
from camweave.stages.fuse.parameters import ReconcileParameters
from camweave.stages.fuse.reconciling.agreement import Agreement, components
from camweave.stages.fuse.reconciling.causes import Cause, explain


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
        p, busy, just_now = self._parameters, self._agreement.busy(), self._agreement.just_now()
        for (a, b), inquiry in self._pairs.items():
            apart, cause = groups[a] != groups[b], inquiry.cause
            if cause and (not apart or just_now[a, b] >= p.simpler_share * cause.share):
                # Older samples would give the same cause again.
                self._pairs[a, b] = _Inquiry(time + p.recent_samples * p.sample_seconds)
            elif apart and busy[a, b] and inquiry.due <= time:
                waiting.append((inquiry.due, a, b))
        if waiting:
            self._search(time, *min(waiting)[1:], firm, offsets)

    def _search(self, time: float, a: int, b: int, firm: Bools, offsets: Floats) -> None:
        p, agreement, inquiry = self._parameters, self._agreement, self._pairs[a, b]
        loose = [camera for camera in (a, b) if not firm[camera].any()]
        swapped = agreement.swapped(a, b) if len(loose) == 2 else None
        cause = explain(agreement.walkers(a, offsets), agreement.walkers(b, offsets), swapped, p)
        inquiry.failures = 0 if cause else min(inquiry.failures + 1, len(p.search_seconds))
        inquiry.due = time + (p.review_seconds if cause else p.search_seconds[inquiry.failures - 1])
        if cause and not inquiry.cause:
            agreement.forget(loose)
        # One of the same kind is not replaced, so that its warning keeps its words.
        if cause and (not inquiry.cause or cause.fault is not inquiry.cause.fault):
            inquiry.cause = cause
        elif inquiry.failures == len(p.search_seconds):
            inquiry.cause = None
