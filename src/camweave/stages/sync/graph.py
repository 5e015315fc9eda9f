"""From the lags between pairs of cameras to one offset for each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components

from camweave.core.records import Floats, Ints
from camweave.stages.sync.lag import Lag
from camweave.stages.sync.parameters import SyncParameters

Pair = tuple[int, int]


class ClockGroup(NamedTuple):
    """Cameras that lags join, directly or through others."""

    cameras: Ints  # (n,)
    offsets: Floats  # (n,) that bring their stamps to one clock, whichever that is
    deviations: Floats  # (n, n) of each difference between two offsets


class LagGraph:
    """The newest lag of each pair, solved by weighted least squares."""

    def __init__(self, cameras: int, parameters: SyncParameters) -> None:
        self._count, self._p = cameras, parameters
        self._lags: dict[Pair, tuple[Lag, float]] = {}  # with the time when each was found

    def add(self, pair: Pair, lag: Lag, now: float) -> None:
        self._lags[pair] = lag, now

    def groups(self, now: float) -> Iterator[ClockGroup]:
        """Those of two cameras or more. Of lags that contradict each other, the oldest goes."""
        while self._lags:
            pairs = list(self._lags)
            seconds, deviations, found = np.array([(*g, t) for g, t in self._lags.values()]).T
            deviations += self._p.ageing * (now - found)
            cameras = np.eye(self._count)[pairs, :]
            design = (cameras[:, 1] - cameras[:, 0]) / deviations[:, None]
            information = design.T @ design
            labels = connected_components(information != 0)[1]
            # Pinning each group's mean makes the system regular, and changes no difference.
            covariance = np.linalg.inv(information + (labels[:, None] == labels))
            offsets = covariance @ design.T @ (seconds / deviations)
            misses = abs(design @ offsets * deviations - seconds)
            wrong = np.flatnonzero(misses > np.maximum(self._p.least_seconds / 2, deviations))
            if not len(wrong):
                break
            del self._lags[pairs[wrong[found[wrong].argmin()]]]
        else:
            return
        variances = np.diag(covariance)
        spreads = np.sqrt(np.maximum(variances[:, None] + variances - 2 * covariance, 0))
        # A camera's errors are in all of its lags, so many of them are no surer than the best.
        best = np.where(design != 0, deviations[:, None], np.inf).min(0)
        spreads = np.maximum(spreads, np.maximum(best[:, None], best))
        for label in np.flatnonzero(np.bincount(labels) > 1):
            rows = np.flatnonzero(labels == label)
            yield ClockGroup(rows, offsets[rows], spreads[np.ix_(rows, rows)])
