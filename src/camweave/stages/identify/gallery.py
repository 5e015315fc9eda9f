"""The remembered people: each is one final row, whose sight is the person's appearance model."""

import numpy as np

from camweave.core.records import Models, Verdict
from camweave.stages.identify.window import Window

_MOST_PEOPLE = 2000
# A learned model is taken once it holds the looks that it should, and awaited until it is exact.
_CLOSE, _EXACT = 1e-2, 1e-4


class Gallery:
    """Takes each person's mean from the learned models, which come late and approximate.

    The count of looks behind a person is known here, so a model that lacks some is recognised.
    Until it catches up, the last model taken stands, with the looks since then added to it.
    """

    def __init__(self, window: Window) -> None:
        self._window = window
        self._awaited: set[int] = set()
        self._changed: set[int] = set()  # rows

    def absorb(self, row: int, verdict: Verdict) -> None:
        """Close a passage that is first among its person's open ones. Its row stands for them."""
        window = self._window
        rows, sights, looks = window.rows, window.sights, window.looks.pop(row)
        samples = sights.samples[row]
        if earlier := window.remembered.pop(verdict.person, 0):
            rows["before"][row] = 0
        for column in (*sights, rows["looks"]):
            column[row] = column[earlier]
        if earlier:
            window.release(earlier)
        rows["final"][row], rows["running"][row], rows["poor"][row] = True, False, 0
        window.remembered[verdict.person] = row
        del window.open[verdict.passage]
        self._changed.add(row)
        if not looks:
            return
        for person, share in ((verdict.person, verdict.confidence), *verdict.alternatives):
            own = window.remembered[person]
            rows["looks"][own] += share * len(looks)
            rate = np.float32(share / rows["looks"][own])
            sights.means[own] += rate * sum(look.feature - sights.means[own] for look in looks)
            sights.cameras[own] *= 1 - rate * len(looks)
            for look in looks:
                sights.cameras[own, window.zones.index[look.camera]] += rate
            sights.passages[own] += share
            sights.samples[own] += (samples - sights.samples[own]) * share / sights.passages[own]
            self._awaited.add(person)
            self._changed.add(own)

    def take(self, models: Models) -> None:
        window = self._window
        if not self._awaited or models.sums.shape[1] != window.sights.means.shape[1]:
            return
        for n, person in enumerate(models.people.tolist()):
            if person in self._awaited:
                row = window.remembered[person]
                # After a restart from an older snapshot, the cameras may know of more.
                lacking = 1 - models.counts[n] / window.rows["looks"][row]
                if lacking < _CLOSE and np.isfinite(models.sums[n]).all():
                    window.sights.means[row] = models.sums[n] / models.counts[n]
                    self._changed.add(row)
                    if lacking < _EXACT:
                        self._awaited.remove(person)

    def forget(self, since: float) -> None:
        """Drop those not seen since a time, and the longest unseen if there are too many."""
        window = self._window
        rows = np.fromiter(window.remembered.values(), np.int64, len(window.remembered))
        rows = rows[window.rows["after"][rows] == 0]
        old = window.rows["leave"]["time"][rows] < since
        old[: max(len(rows) - _MOST_PEOPLE, 0)] = True
        for row in rows[old].tolist():
            person = int(window.rows["person"][row])
            del window.remembered[person]
            self._awaited.discard(person)
            window.release(row)

    def refresh(self) -> None:
        """Let the changes since the last call take effect."""
        if self._changed:
            self._window.describe(np.array(sorted(self._changed)))
            self._changed.clear()
