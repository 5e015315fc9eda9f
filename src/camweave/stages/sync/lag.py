"""The lag between two cameras' clocks, without knowing who is who.

Each sample of one camera votes for the lags at which the other saw someone at the same place with
the same velocity. The lag that clearly wins is then refined together with the disagreement of the
two calibrations, which shifts a walker along their path just as a lag does.
"""

import cmath
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.sync.parameters import LagParameters, SyncParameters
from camweave.stages.sync.trail import Trail, WalkSamples

_REFINEMENTS = 6
_TURN = cmath.pi / 3  # that begins a new leg


class Lag(NamedTuple):
    """What to add to the second camera's stamps to get the first's."""

    seconds: float
    deviation: float


class _Likenesses(NamedTuple):
    """Pairs of samples that are alike, whenever they were taken."""

    probes: Ints  # (n,) rows of the first camera's
    others: Ints  # (n,) rows of the second's
    lags: Ints  # (n,) in ticks
    likeness: Floats  # (n,) to 1


class _Refinement(NamedTuple):
    support: float  # about how many samples it explains
    lag: Lag


def find_lag(
    first: Trail, second: Trail, expected: float, parameters: SyncParameters
) -> Lag | None:
    """None unless one lag is clearly the best; the more clearly, if it is far from `expected`."""
    p, tick = parameters.lag, parameters.trail.tick_seconds
    probes, others = first.samples(), second.samples()
    probes = probes.take(probes.ticks % round(p.probe_seconds / tick) == 0)
    if not (len(probes.ticks) and len(others.ticks)):
        return None
    probes = probes.take(slice(None, None, len(probes.ticks) // p.probes + 1))
    reach = round((p.most_seconds + p.peak_seconds) / tick)
    matches, lags = _match(probes, others, reach, p), np.arange(-reach, reach + 1)
    votes = np.zeros((len(probes.ticks), len(lags)))
    np.maximum.at(votes, (matches.probes, matches.lags + reach), matches.likeness)
    best = int(votes.sum(0).argmax())
    if abs(lags[best]) == reach:  # no votes, or a peak beyond reach
        return None
    then = probes.ticks[:, None] - lags
    covered = (then >= second.span[0]) & (then <= second.span[1])
    # Where the other camera has no data, a lag is credited with its mean vote, or it would lose
    # merely for reaching past the end.
    credited = np.where(covered, votes, votes.sum(0) / np.maximum(covered.sum(0), 1))
    voters, rivals = covered[:, best], abs(lags - lags[best]) * tick > p.peak_seconds
    gains = (votes[:, best, None] - credited[:, rivals])[voters]
    if _margin(gains) < p.least_margin or votes[voters & votes.any(1), best].mean() < p.least_share:
        return None
    # A calibration error moves the vote's peak, or splits it, so the lag in force gets a try too.
    starts = [int(lags[best]), round(expected / tick)]
    starts = starts if 1 < abs(starts[0] - starts[1]) <= p.peak_seconds / tick else starts[:1]
    fits = [fit for start in starts if (fit := _refine(probes, others, matches, start, tick, p))]
    lag = max(fits).lag if fits else None
    if lag and abs(lag.seconds - expected) > p.surprise_seconds:
        by_leg = _legs(probes.take(voters)) @ gains
        if _margin(gains) < p.surprise_margin or _margin(by_leg) < p.surprise_margin_by_leg:
            return None
    return lag


def _match(probes: WalkSamples, second: WalkSamples, reach: int, p: LagParameters) -> _Likenesses:
    ours, theirs = (
        cKDTree(np.hstack([s.positions / p.most_apart, s.velocities / p.most_velocity_gap]))
        for s in (probes, second)
    )
    near = ours.sparse_distance_matrix(theirs, 1.0, output_type="ndarray")
    lags = probes.ticks[near["i"]] - second.ticks[near["j"]]
    near, lags = near[abs(lags) <= reach], lags[abs(lags) <= reach]
    a, b = probes.take(near["i"]), second.take(near["j"])
    noise = a.covariances + b.covariances
    squares = _squares(a.positions - b.positions, noise + p.position_spread**2 * np.eye(2))
    squares += _squares(a.velocities - b.velocities, noise + p.velocity_spread**2 * np.eye(2))
    return _Likenesses(near["i"], near["j"], lags, np.exp(-squares / 2))


def _squares(gaps: Floats, covariances: Floats) -> Floats:
    """Squared Mahalanobis distances, in closed form: inverting each matrix is far slower."""
    (x, y), (xx, xy, _, yy) = gaps.T, covariances.reshape(-1, 4).T
    squares: Floats = (yy * x * x - 2 * xy * x * y + xx * y * y) / (xx * yy - xy * xy)
    return squares


def _margin(gains: Floats) -> float:
    """In deviations, the least by which a column of (voters, alternatives) sums above zero."""
    return float((gains.sum(0) / np.sqrt((gains**2).sum(0) + 1e-9)).min())


def _legs(probes: WalkSamples) -> Bools:
    """(legs, probes): who walks on in one direction, which a stranger may match by one chance."""
    legs: list[complex] = []  # the heading with which each began
    numbers, last = [], dict[int, int]()
    headings = probes.velocities @ (1, 1j)
    for track, heading in zip(probes.tracks.tolist(), headings.tolist(), strict=True):
        if track not in last or abs(cmath.phase(heading / legs[last[track]])) > _TURN:
            last[track] = len(legs)
            legs.append(heading)
        numbers.append(last[track])
    members: Bools = np.arange(len(legs))[:, None] == numbers
    return members


def _refine(
    probes: WalkSamples,
    second: WalkSamples,
    matches: _Likenesses,
    ticks: int,
    tick: float,
    p: LagParameters,
) -> _Refinement | None:
    """Robust Bayesian regression: gap = warp (position - centre) + shift - lag * velocity."""
    prior = np.diag(np.array([p.most_seconds, *[p.warp_spread] * 4, *[p.shift_spread] * 2]) ** -2)
    centre, fit = probes.positions[matches.probes].mean(0), np.zeros(7)
    # The noise is narrowed by degrees, or whoever fits the first guess would outvote the rest.
    for spread in np.geomspace(2 * p.position_spread, p.least_noise, _REFINEMENTS):
        step = round(fit[0] / tick)
        ticks, fit[0] = ticks + step, fit[0] - step * tick
        rows = np.flatnonzero(matches.lags == ticks)
        if not len(rows):
            return None
        ours, theirs = probes.take(matches.probes[rows]), second.take(matches.others[rows])
        design = _design((ours.velocities + theirs.velocities) / 2, ours.positions - centre)
        gaps = ours.positions - theirs.positions
        noise = ours.covariances + theirs.covariances + spread**2 * np.eye(2)
        weights, squares = np.linalg.inv(noise), _squares(gaps - design @ fit, noise)
        belief = (1 + squares / 8) ** -2  # falls so fast that two strangers tell nothing
        weights *= (belief * p.probe_seconds / p.independent_seconds)[:, None, None]
        weighted = weights @ design
        covariance = np.linalg.inv(np.einsum("nia,nib->ab", design, weighted) + prior)
        fit = covariance @ np.einsum("nia,ni->a", weighted, gaps)
    # The noise of the velocities passes for variety, which would tell a lag from a shift.
    jitter = (ours.velocities - theirs.velocities) / 2
    information = 1 / covariance[0, 0] - np.einsum("ni,nij,nj", jitter, weights, jitter)
    information = max(information, min(1 / covariance[0, 0], p.shift_spread**-2))
    # Calibrations that disagree by much also disagree in ways that a warp does not describe.
    disagreement = ((design[:, :, 1:] @ fit[1:]) ** 2).sum() / (design[:, :, 0] ** 2).sum()
    variance = 1 / information + p.unexplained_share**2 * disagreement
    return _Refinement(belief.sum(), Lag(float(ticks * tick + fit[0]), float(np.sqrt(variance))))


def _design(velocities: Floats, positions: Floats) -> Floats:
    """(n, 2, 7): how each gap depends on the lag, the warp and the shift."""
    design = np.zeros((len(positions), 2, 7))
    design[:, :, 0] = -velocities
    design[:, 0, 1:3] = design[:, 1, 3:5] = positions
    design[:, :, 5:] = np.eye(2)
    return design
