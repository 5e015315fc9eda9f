"""The posterior over partitions of passages into people, and a sampler for it.

A person is a chain of rows. Against the hypothesis that everyone is a newcomer, a partition has

    log odds = sum of log `link_odds` over neighbours in a chain
             + sum over chains of their last row's log `absence` and their appearance score.

The appearance score has the person's true appearance integrated out (see `metric`). It needs only
the chain's information vector and precision, so running sums along it make a move cost O(d).

Everything that calls `link_odds` is in this file, as Numba's cache misses edits in other files.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import compiled
from camweave.stages.identify.parameters import GapParameters, SamplerParameters
from camweave.stages.identify.state.rows import CANDIDATES, ORDERS, Rows

_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
# For functions that allocate nothing: counting references to their arrays would dwarf their work.
lean = compiled(**_OPTIONS, _nrt=False)
inlined = compiled(**_OPTIONS, _nrt=False, forceinline=True)

# Log times follow Student's t with 5 degrees of freedom, scaled to match a Gaussian's core.
_T_SCALE, _T_PEAK = 0.9, 0.3796
# The columns of `Chains.totals`: the precision summed along the chain up to the row, the chain's
# last row, the chain's appearance score, and the odds of what follows the row.
_PRECISION, _LAST, _SCORE, _ODDS = range(4)
# The four rows of a cut through a chain: before its middle, its first and last, and after it.
_BEFORE, _FIRST, _END, _AFTER = range(4)
_SWAP_TAILS, _SWAP_ROWS, _MOVE_LATE, _MOVE_EARLY, _MOVES = range(5)


class Chains(NamedTuple):
    """What the sampler works on. Rows that stand for remembered people only ever begin a chain."""

    rows: Rows  # (n,) ROW
    vectors: Floats  # (n, d) float32
    sums: Floats  # (n, d) float32: scaled vectors, summed along the chain up to each row
    totals: Floats  # (n, 4)
    routes: Rows  # (zones, zones) ROUTE
    gaps: GapParameters
    dimensions: float  # that the appearance effectively has
    people: int  # the head count; above any possible count where it is unknown


def empty_totals(rows: int) -> Floats:
    totals = np.zeros((rows, 4))
    totals[0, _ODDS] = 1  # so that a missing row leaves a product of odds as it is
    return totals


def route_density(seconds: Any, log_mean: Any, log_spread: Any) -> Any:
    """The density of a route's travel time. This and the next two also take arrays."""
    deviation = (np.log(seconds) - log_mean) / (_T_SCALE * log_spread)
    return _T_PEAK / (_T_SCALE * log_spread * seconds * (1 + deviation * deviation / 5) ** 3)


def stray_density(gaps: GapParameters, seconds: Any) -> Any:
    return gaps.stray_seconds / (gaps.stray_seconds + seconds) ** 2


def resume_density(gaps: GapParameters, seconds: Any, metres: Any) -> Any:
    """The density of the time that a track was lost, times the odds of resuming so near."""
    variance = gaps.resume_metres**2 + (gaps.resume_speed * seconds) ** 2
    variance = np.minimum(variance, gaps.resume_most_metres**2)
    near = gaps.zone_square_metres / (2 * np.pi * variance) / (1 + metres**2 / (6 * variance)) ** 4
    median = gaps.resume_seconds
    return median / (median + seconds) ** 2 * np.fmax(near, 1.0 * np.isnan(metres))


_route, _stray, _resume = inlined(route_density), inlined(stray_density), inlined(resume_density)


@inlined
def link_odds(routes: Rows, gaps: GapParameters, early: Any, late: Any) -> float:
    """How much likelier `late` is as the passage after `early` than as a newcomer's first."""
    seconds = late.enter.time - early.leave.time
    if seconds <= 0 or early.running or late.final:
        return 0.0
    route = routes[early.leave.zone, late.enter.zone]
    density = route.stray * _stray(gaps, seconds)
    for order in range(ORDERS):
        if route.share[order] > 0:
            mean, spread = route.log_mean[order], route.log_spread[order]
            density += route.share[order] * _route(seconds, mean, spread)
    if route.resumed > 0:
        start, end = early.leave.metres, late.enter.metres
        metres = math.hypot(end[0] - start[0], end[1] - start[1])
        density += route.resumed * _resume(gaps, seconds, metres)
    return float(density / (route.birth_rate * late.birth_factor))


@lean
def _edge_odds(rows: Rows, routes: Rows, gaps: GapParameters, early: Any, late: Any) -> float:
    """The odds of `late` following `early`, either of which may be none."""
    if early and late:
        return float(link_odds(routes, gaps, rows[early], rows[late]))
    return float(rows[early].absence) if early else 1.0


@inlined
def _appearance(square: Any, precision: float, dimensions: float) -> float:
    return float(0.5 * dimensions * (square / (1 + precision) - math.log(1 + precision)))


@lean
def add_up(chains: Chains, member: int) -> None:
    """Bring the running sums of one chain up to date."""
    rows, vectors, sums, totals = chains.rows, chains.vectors, chains.sums, chains.totals
    row, last = np.int64(member), np.int64(0)
    while rows[row].before:
        row = np.int64(rows[row].before)
    while row:
        scale = rows[row].scale[rows[row].outlier]
        for k in range(sums.shape[1]):
            sums[row, k] = sums[last, k] + scale * vectors[row, k]
        totals[row, _PRECISION] = totals[last, _PRECISION] + rows[row].precision[rows[row].outlier]
        row, last = np.int64(rows[row].after), row
        totals[last, _ODDS] = _edge_odds(rows, chains.routes, chains.gaps, last, row)
    square = np.float32(0)
    for k in range(sums.shape[1]):
        square += sums[last, k] * sums[last, k]
    row, score = last, _appearance(square, totals[last, _PRECISION], chains.dimensions)
    while row:
        totals[row, _LAST], totals[row, _SCORE] = last, score
        row = rows[row].before


@lean
def add_up_all(chains: Chains) -> int:
    """Do so for every chain, and count them."""
    people = 0
    for row in range(1, len(chains.rows)):
        if chains.rows[row].passage and not chains.rows[row].before:
            people += 1
            add_up(chains, row)
    return people


@inlined
def _gain_of_adding(chains: Chains, last: int, row: int, scale: float, precision: float) -> float:
    """The change in a chain's appearance score when a row's vector is added to it."""
    sums, vectors, factor = chains.sums, chains.vectors, np.float32(scale)
    square = np.float32(0)
    for k in range(sums.shape[1]):
        square += (sums[last, k] + factor * vectors[row, k]) ** 2
    score = _appearance(square, chains.totals[last, _PRECISION] + precision, chains.dimensions)
    return float(score - chains.totals[last, _SCORE])


@compiled(**_OPTIONS)
def best_continuation(chains: Chains, row: int, p: SamplerParameters) -> tuple[int, float]:
    """The chain end that a lone row most probably follows (0 for none), and that probability."""
    rows, late = chains.rows, chains.rows[row]
    ends, odds, found, people = np.empty(len(rows), np.int64), np.empty(len(rows)), 0, 0
    for end in range(1, len(rows)):
        if rows[end].passage and not rows[end].after and end != row:
            people += 1
            ends[found], odds[found] = end, link_odds(chains.routes, chains.gaps, rows[end], late)
            found += odds[found] > 0
    least = odds[:found].max() * p.shortlist_ratio if found > CANDIDATES else 0.0
    best, top = 0, 0.0 if people < chains.people else -p.extra_person_cost
    total = 1.0
    for n in range(found):
        if odds[n] >= least:
            inlier = _gain_of_adding(chains, ends[n], row, late.scale[0], late.precision[0])
            outlier = _gain_of_adding(chains, ends[n], row, late.scale[1], late.precision[1])
            score = np.logaddexp(inlier + late.offset[0], outlier + late.offset[1])
            score += math.log(odds[n] / rows[ends[n]].absence)
            if score > top:
                best, top, total = ends[n], score, total * math.exp(top - score)
            total += math.exp(score - top)
    return best, 1 / total


@compiled(**_OPTIONS)
def list_candidates(chains: Chains, chosen: Ints, appearance: Floats, gate: float) -> None:
    """For each chosen row, keep its best predecessors. `appearance`: (n, chosen) log odds."""
    rows, routes, gaps = chains.rows, chains.routes, chains.gaps
    kept = np.zeros((len(chosen), CANDIDATES), np.int32)
    scores = np.full((len(chosen), CANDIDATES), -np.inf)
    for early in range(1, len(rows)):
        for n in range(len(chosen) if rows[early].passage else 0):
            odds, slot = link_odds(routes, gaps, rows[early], rows[chosen[n]]), CANDIDATES - 1
            score = math.log(odds) + appearance[early, n] if odds > 0 else -np.inf
            if score > scores[n, slot]:
                while slot and score > scores[n, slot - 1]:
                    kept[n, slot], scores[n, slot] = kept[n, slot - 1], scores[n, slot - 1]
                    slot -= 1
                kept[n, slot], scores[n, slot] = early, score
    for n, row in enumerate(chosen):
        for slot in range(CANDIDATES):
            near = scores[n, slot] > scores[n, 0] - gate
            rows[row].candidates[slot] = kept[n, slot] if near else 0


@inlined
def _fits(rows: Rows, host: Any, piece: Any) -> bool:
    """Whether the middle of one cut fits in time where the middle of another is."""
    first, last = (piece[_FIRST], piece[_END]) if piece[_FIRST] else (host[_AFTER], host[_BEFORE])
    return bool(_in_order(rows, host[_BEFORE], first) and _in_order(rows, last, host[_AFTER]))


@inlined
def _in_order(rows: Rows, early: int, late: int) -> bool:
    if not early or not late:
        return True
    first, second = rows[early], rows[late]
    return bool(first.leave.time < second.enter.time and not first.running and not second.final)


@inlined
def _splice_odds(chains: Chains, host: Any, piece: Any) -> float:
    """The odds of the edges that it would make there."""
    rows, routes, gaps = chains.rows, chains.routes, chains.gaps
    if not piece[_FIRST]:
        return float(_edge_odds(rows, routes, gaps, host[_BEFORE], host[_AFTER]))
    entering = _edge_odds(rows, routes, gaps, host[_BEFORE], piece[_FIRST])
    return float(entering * _edge_odds(rows, routes, gaps, piece[_END], host[_AFTER]))


@inlined
def _exchange_gain(chains: Chains, a: Any, b: Any) -> float:
    """The change in appearance score when the middles of two cuts change places."""
    sums, totals = chains.sums, chains.totals
    in_a, in_b = max(a), max(b)
    end_a, end_b = int(totals[in_a, _LAST]), int(totals[in_b, _LAST])
    to_a, to_b = a[_END] if a[_END] else a[_BEFORE], b[_END] if b[_END] else b[_BEFORE]
    square_a = square_b = np.float32(0)
    for k in range(sums.shape[1]):
        moved = sums[to_a, k] - sums[a[_BEFORE], k] - sums[to_b, k] + sums[b[_BEFORE], k]
        square_a += (sums[end_a, k] - moved) ** 2
        square_b += (sums[end_b, k] + moved) ** 2
    precision = totals[to_a, _PRECISION] - totals[a[_BEFORE], _PRECISION]
    precision -= totals[to_b, _PRECISION] - totals[b[_BEFORE], _PRECISION]
    gain = _appearance(square_a, totals[end_a, _PRECISION] - precision, chains.dimensions)
    gain += _appearance(square_b, totals[end_b, _PRECISION] + precision, chains.dimensions)
    return float(gain - totals[in_a, _SCORE] - totals[in_b, _SCORE])


@inlined
def _propose(rows: Rows, totals: Floats, move: int, early: Any, late: int) -> Any:
    """Two cuts whose exchange puts `early` right before `late`, and the Hastings ratio."""
    before, after = np.int64(rows[late].before), np.int64(rows[early].after)
    beyond = np.int64(rows[late].after)
    if move == _SWAP_TAILS:
        tail = np.int64(totals[early, _LAST]) if after else 0
        return (before, late, np.int64(totals[late, _LAST]), 0), (early, after, tail, 0), 1.0
    if move == _SWAP_ROWS:  # `late`, and the row that follows `early`
        return (before, late, late, beyond), (early, after, after, np.int64(rows[after].after)), 1.0
    lone: Any
    gap: Any
    if move == _MOVE_LATE:
        lone, gap = (before, late, late, beyond), (early, 0, 0, after)
    else:
        lone, gap = (np.int64(rows[early].before), early, early, after), (before, 0, 0, late)
    # A row's move is proposed once for each neighbour that it gains, or once if it gains none.
    reverse = 2.0 if lone[_BEFORE] and lone[_AFTER] else 1.0
    return lone, gap, reverse / (2.0 if gap[_BEFORE] and gap[_AFTER] else 1.0)


@inlined
def _member(host: Any, piece: Any) -> Any:
    """A row of the chain that one cut makes with another's middle; 0 if it is empty."""
    return max(host[_BEFORE], host[_AFTER], piece[_FIRST])


@lean
def _exchange(chains: Chains, a: Any, b: Any) -> None:
    rows = chains.rows
    for host, piece in ((a, b), (b, a)):
        rows[host[_BEFORE]].after = piece[_FIRST] if piece[_FIRST] else host[_AFTER]
        rows[host[_AFTER]].before = piece[_END] if piece[_FIRST] else host[_BEFORE]
        rows[piece[_FIRST]].before, rows[piece[_END]].after = host[_BEFORE], host[_AFTER]
    rows[0].before = rows[0].after = 0
    add_up(chains, _member(a, b))
    add_up(chains, _member(b, a))


@lean
def _resample_outlier(chains: Chains, row: int, uniform: float) -> None:
    """A Gibbs step on whether the row's embedding is an outlier."""
    entry = chains.rows[row]
    now, other = entry.outlier, 1 - entry.outlier
    scale = entry.scale[other] - entry.scale[now]
    precision = entry.precision[other] - entry.precision[now]
    gain = _gain_of_adding(chains, int(chains.totals[row, _LAST]), row, scale, precision)
    if uniform * (1 + math.exp(entry.offset[now] - entry.offset[other] - gain)) < 1:
        entry.outlier = other
        add_up(chains, row)


@compiled(**_OPTIONS)
def sample(
    chains: Chains, movable: Ints, uniforms: Floats, burn_in: int, p: SamplerParameters
) -> Ints:
    """Metropolis-Hastings from the present chains; gives each row's `before` after each sweep.

    `uniforms` is (sweeps, steps, 2): one picks the proposal and one judges it. As each step
    has its own, two runs whose models differ a little soon fall back into step.
    """
    rows, totals, people = chains.rows, chains.totals, add_up_all(chains)
    samples = np.zeros((len(uniforms) - burn_in, len(rows)), np.int32)
    for sweep in range(len(uniforms)):
        cooling_sweeps = max(burn_in - 1 - sweep, 0)
        temperature = 1 + (p.burn_in_temperature - 1) * cooling_sweeps / max(burn_in, 1)
        for step in range(uniforms.shape[1]):
            pick, uniform = uniforms[sweep, step, 0], uniforms[sweep, step, 1]
            choice = int(pick * len(movable) * (CANDIDATES + 1) * _MOVES)
            move, slot = choice % _MOVES, choice // _MOVES % (CANDIDATES + 1)
            late = movable[choice // _MOVES // (CANDIDATES + 1)]
            early = np.int64(rows[late].candidates[slot]) if slot < CANDIDATES else 0
            # These two moves need a predecessor. Without one, their turn goes to the Gibbs step.
            if slot == CANDIDATES and move in (_SWAP_ROWS, _MOVE_EARLY):
                _resample_outlier(chains, late, uniform)
                continue
            freed = slot < CANDIDATES and not rows[early].passage
            together = totals[early, _LAST] == totals[late, _LAST]
            if freed or together or (move == _SWAP_ROWS and not rows[early].after):
                continue
            a, b, hastings = _propose(rows, totals, move, early, late)
            if not (_fits(rows, a, b) and _fits(rows, b, a)):
                continue
            broken = totals[a[_BEFORE], _ODDS] * totals[a[_END], _ODDS]
            broken *= totals[b[_BEFORE], _ODDS] * totals[b[_END], _ODDS]
            made = _splice_odds(chains, a, b) * _splice_odds(chains, b, a)
            gain = math.log(made / broken)
            born = (_member(a, b) > 0) + (_member(b, a) > 0) - 1 - (early > 0)
            extra = max(people + born, chains.people) - max(people, chains.people)
            gain -= p.extra_person_cost * extra
            if gain < p.travel_gate:
                continue
            if gain + _exchange_gain(chains, a, b) > temperature * math.log(uniform / hastings):
                _exchange(chains, a, b)
                people += born
        if sweep >= burn_in:
            for row in movable:
                samples[sweep - burn_in, row] = rows[row].before
    return samples
