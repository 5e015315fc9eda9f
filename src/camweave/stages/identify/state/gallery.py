"""The remembered people: each is one final row, whose appearance is their model."""

import numpy as np

from camweave.core.records import Models, Verdict
from camweave.stages.identify.parameters import WindowParameters
from camweave.stages.identify.state.window import RevisionWindow

_EXACT = 1e-4  # a model that lacks a smaller share than this has only rounding errors


class PersonGallery:
    """Takes each person's mean from the learned models, which come late and approximate.

    The count of embeddings behind a person is known here, so a model that lacks some is recognised.
    Until it catches up, the last model taken stands, with the embeddings since then added to it.
    """

    def __init__(self, window: RevisionWindow, parameters: WindowParameters) -> None:
        self._window, self._parameters = window, parameters
        self._awaited: set[int] = set()
        self._changed: set[int] = set()  # rows

    def absorb(self, row: int, verdict: Verdict) -> None:
        """Close a passage that is first among its person's open ones. Its row stands for them."""
        window = self._window
        rows, seen, embeddings = window.rows, window.appearances, window.embeddings.pop(row)
        samples = seen.samples[row]
        if earlier := window.remembered.pop(verdict.person, 0):
            rows["before"][row] = 0
        for column in (*seen, rows["embedding_count"]):
            column[row] = column[earlier]
        if earlier:
            window.release(earlier)
        rows["final"][row], rows["running"][row], rows["outlier"][row] = True, False, 0
        window.remembered[verdict.person] = row
        del window.open[verdict.passage]
        self._changed.add(row)
        if not embeddings:
            return
        for person, share in ((verdict.person, verdict.confidence), *verdict.alternatives):
            own = window.remembered[person]
            rows["embedding_count"][own] += share * len(embeddings)
            rate = np.float32(share / rows["embedding_count"][own])
            seen.means[own] += rate * sum(e.feature - seen.means[own] for e in embeddings)
            seen.cameras[own] *= 1 - rate * len(embeddings)
            for embedding in embeddings:
                seen.cameras[own, window.zones.index[embedding.camera]] += rate
            seen.passages[own] += share
            seen.samples[own] += (samples - seen.samples[own]) * share / seen.passages[own]
            self._awaited.add(person)
            self._changed.add(own)

    def take(self, models: Models) -> None:
        window = self._window
        if not self._awaited or models.sums.shape[1] != window.feature_length:
            return
        for n, person in enumerate(models.people.tolist()):
            if person in self._awaited:
                row = window.remembered[person]
                # After a restart from an older snapshot, the cameras may know of more.
                lacking = 1 - models.counts[n] / window.rows["embedding_count"][row]
                if lacking < self._parameters.model_tolerance and np.isfinite(models.sums[n]).all():
                    window.appearances.means[row] = models.sums[n] / models.counts[n]
                    self._changed.add(row)
                    if lacking < _EXACT:
                        self._awaited.remove(person)

    def forget(self, since: float) -> None:
        """Drop those not seen since a time, and the longest unseen if there are too many."""
        window = self._window
        rows = np.fromiter(window.remembered.values(), np.int64, len(window.remembered))
        rows = rows[window.rows["after"][rows] == 0]
        old = window.rows["leave"]["time"][rows] < since
        old[: max(len(rows) - self._parameters.most_absent, 0)] = True
        for row in rows[old].tolist():
            person = int(window.rows["person"][row])
            del window.remembered[person]
            self._awaited.discard(person)
            window.release(row)

    def refresh(self) -> None:
        """Let the changes since the last call take effect."""
        if self._changed:
            self._window.project(np.array(sorted(self._changed)))
            self._changed.clear()
