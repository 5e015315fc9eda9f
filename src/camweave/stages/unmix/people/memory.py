"""The appearances of the people seen most recently, by track id."""

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.assignment import assign
from camweave.stages.unmix.pixels.words import WORDS, divergences


class ColourMemory:
    """Word counts with exponential forgetting, for at most `capacity` people."""

    def __init__(self, capacity: int) -> None:
        self._capacity = capacity
        self._counts: dict[int, Floats] = {}  # the newest first

    def __contains__(self, track: int) -> bool:
        return track in self._counts

    def appearances(self, ids: Ints) -> Floats:
        """(n, WORDS) for known `ids`."""
        return np.reshape([self._counts[track] for track in ids.tolist()], (-1, WORDS))

    def learn(self, ids: Ints, counts: Floats, retention: float) -> None:
        """Add (n, WORDS) counts to `retention` times what was known of these people."""
        newest = {
            track: row + retention * self._counts.pop(track, 0)
            for track, row in zip(ids.tolist(), counts.astype(float), strict=True)
        }
        self._counts = dict([*newest.items(), *self._counts.items()][: self._capacity])

    def match(self, counts: Floats, gate: float) -> Ints:
        """For each of (n, WORDS) counts, a different id within the divergence `gate`, or 0."""
        known, ids = np.array(list(self._counts), np.int64), np.zeros(len(counts), np.int64)
        rows, columns = assign(gate - divergences(counts, self.appearances(known)))
        ids[rows] = known[columns]
        return ids
