"""Adjusting overlapping cameras together, until they agree on where everybody is."""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from camweave.core.records import Bools, Floats, Ints
from camweave.tools.calibrate.pairing import at_once
from camweave.tools.calibrate.plane import Points
from camweave.tools.calibrate.walkers import Mounting, Standing, Walkers

# Round by round, the metres by which the cameras themselves may still be off.
_SLACKS = 0.6, 0.35, 0.2, 0.1, 0.05, 0.05
_GATE_DEVIATIONS = 3.0
_MOST_MATCHES = 400  # for each two cameras
_HEIGHT_NOISE_METRES = 0.07
_TYPICAL_WEIGHT = 0.3  # the same few people are measured again and again
_ZOOM_SPREAD, _ROLL_SPREAD, _CLOCK_SPREAD = 0.1, 0.03, 1.0


class Matches(NamedTuple):
    """The rows in which two cameras see the same person at about the same time."""

    cameras: tuple[int, int]
    rows: tuple[Ints, Ints]
    lags: Floats  # the first's time less the second's, before clock shifts
    velocities: Points


def adjust(
    walkers: Sequence[Walkers], mountings: list[Mounting], typical_height: float, clocks: bool
) -> tuple[list[Mounting], list[Floats]]:
    """Match and refit in turn. The first camera keeps its place, heading and clock.

    Also gives, for each camera, the metres between its people and the same in other cameras.
    """
    free = np.ones((len(walkers), len(Mounting._fields)), bool)
    free[:, Mounting._fields.index("log_zoom")] = [not each.lens_known for each in walkers]
    free[:, Mounting._fields.index("clock_shift")] = clocks
    free[:, Mounting._fields.index("quarters")] = False
    free[0, Mounting._fields.index("heading") :] = False
    for slack in _SLACKS:
        matches = _match(walkers, mountings, typical_height, slack)
        mountings = _refit(walkers, mountings, free, matches, typical_height, slack)
    standing = [w.stand(m, typical_height) for w, m in zip(walkers, mountings, strict=True)]
    gaps = [(m.cameras, np.abs(_gaps(standing, mountings, m))) for m in matches]
    return mountings, [
        np.concatenate([np.empty(0), *(metres for pair, metres in gaps if camera in pair)])
        for camera in range(len(walkers))
    ]


def _match(
    walkers: Sequence[Walkers], mountings: list[Mounting], typical_height: float, slack: float
) -> list[Matches]:
    """Pairs that are each other's nearest, and near enough."""
    standing = [w.stand(m, typical_height) for w, m in zip(walkers, mountings, strict=True)]
    velocities = [w.velocities(s.places) for w, s in zip(walkers, standing, strict=True)]
    found = []
    for a, b in combinations(range(len(walkers)), 2):
        first, second = walkers[a].times, walkers[b].times
        i, j = at_once(first + mountings[a].clock_shift, second + mountings[b].clock_shift)
        velocity = (velocities[a][i] + velocities[b][j]) / 2
        all_pairs = Matches((a, b), (i, j), first[i] - second[j], velocity)
        costs = (_misses(standing, mountings, all_pairs, slack)[:2] ** 2).sum(0)
        instants = np.unique(first, return_inverse=True)[1][i]
        kept = _least(i, costs) & _least(j * len(first) + instants, costs)
        rows = np.flatnonzero(kept & (costs < _GATE_DEVIATIONS**2))
        rows = rows[:: len(rows) // _MOST_MATCHES + 1]
        found.append(Matches((a, b), (i[rows], j[rows]), all_pairs.lags[rows], velocity[rows]))
    return [matches for matches in found if len(matches.lags)]


def _least(groups: Ints, costs: Floats) -> Bools:
    """Whether each cost is the least of its group."""
    order = np.lexsort((costs, groups))
    least = np.zeros(len(costs), bool)
    least[order[np.unique(groups[order], return_index=True)[1]]] = True
    return least


def _refit(
    walkers: Sequence[Walkers],
    mountings: list[Mounting],
    free: Bools,
    matches: list[Matches],
    typical_height: float,
    slack: float,
) -> list[Mounting]:
    start, log_height = np.array(mountings), np.mean([m.log_height for m in mountings])
    # A numerical derivative changes one camera at a time, so most of the work can be reused.
    stand = lru_cache(2 * len(walkers))(lambda n, now: walkers[n].stand(now, typical_height))

    def unpack(values: Floats) -> list[Mounting]:
        table = start.copy()
        table[free] = values
        return [Mounting(*row) for row in table.tolist()]

    def misses(values: Floats) -> Floats:
        now = unpack(values)
        standing = [stand(n, mounting) for n, mounting in enumerate(now)]
        # Gaps count at the scale that the round began with, or a smaller map would always win.
        shrunk = np.exp(np.mean([m.log_height for m in now]) - log_height)
        parts = [_misses(standing, now, each, slack).ravel() / shrunk for each in matches]
        parts += [s.misfits[:: len(s.misfits) // _MOST_MATCHES + 1].ravel() for s in standing]
        robust = [np.sign(part) * np.sqrt(np.log1p(part**2)) for part in parts]  # Cauchy's loss
        robust[len(matches) :] = [_TYPICAL_WEIGHT * part for part in robust[len(matches) :]]
        priors = [
            (m.log_zoom / _ZOOM_SPREAD, m.roll / _ROLL_SPREAD, m.clock_shift / _CLOCK_SPREAD)
            for m in now
        ]
        return np.concatenate([*robust, np.ravel(priors)])

    return unpack(least_squares(misses, start[free], x_scale="jac", ftol=1e-4, max_nfev=12).x)


def _gaps(standing: Sequence[Standing], mountings: list[Mounting], matches: Matches) -> Points:
    (a, b), (i, j) = matches.cameras, matches.rows
    lags = matches.lags + mountings[a].clock_shift - mountings[b].clock_shift
    gaps: Points = standing[a].places[i] - standing[b].places[j] - lags * matches.velocities
    return gaps


def _misses(
    standing: Sequence[Standing], mountings: list[Mounting], matches: Matches, slack: float
) -> Floats:
    """(3, n) in deviations: along the first camera's bearing, across it, and in height."""
    (a, b), (i, j) = matches.cameras, matches.rows
    first, second = standing[a], standing[b]
    gaps = _gaps(standing, mountings, matches) / first.bearings[i]
    turn = second.bearings[j] / first.bearings[i]
    along, across = second.along[j] ** 2, second.across[j] ** 2
    xx = first.along[i] ** 2 + along * turn.real**2 + across * turn.imag**2 + slack**2
    yy = first.across[i] ** 2 + along * turn.imag**2 + across * turn.real**2 + slack**2
    xy = (along - across) * turn.real * turn.imag
    heights = (first.heights[i] - second.heights[j]) / _HEIGHT_NOISE_METRES
    sideways = (gaps.imag - xy / xx * gaps.real) / np.sqrt(yy - xy**2 / xx)
    return np.array([gaps.real / np.sqrt(xx), sideways, heights])
