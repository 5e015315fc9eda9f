"""The posterior over partitions of passages into people, and a sampler for it.

A person is a chain of rows. Against the hypothesis that everyone is a newcomer, a partition has

    log odds = sum of log `link_odds` over neighbours in a chain
             + sum over chains of their last row's log `absence` and their appearance score.

The appearance score has the person's true appearance integrated out (see `metric`). It needs only
the chain's summed vector and weight, so running sums along each chain make a move cost O(d).

Everything that calls `link_odds` is in this file, as Numba's cache misses edits in other files.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import compiled
from camweave.stages.identify.rows import CANDIDATES, ORDERS, Rows

_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
# For functions that allocate nothing: counting references to their arrays would dwarf their work.
lean = compiled(**_OPTIONS, _nrt=False)
inlined = compiled(**_OPTIONS, _nrt=False, forceinline=True)

# Medians of the heavy-tailed times to stray and to take up a broken track.
STRAY_SECONDS, BACK_SECONDS = 30.0, 2.0
# Log times follow Student's t with 5 degrees of freedom, scaled to match a Gaussian's core.
_T_SCALE, _T_PEAK = 0.9, 0.3796
_ZONE_SQUARE_METRES = 20.0
_PER_EXTRA_PERSON = 40.0  # what each person beyond a known head count costs in log odds
_CANDIDATE_RANGE = 14.0  # in log odds, below the best
_HOPELESS = -18.0  # no appearance makes up for this much in log odds of travel
_BURN_IN_HEAT = 2.0


class Chains(NamedTuple):
    """What the sampler works on. Rows that stand for remembered people only ever begin a chain."""

    rows: Rows  # (n,) ROW
    vectors: Floats  # (n, d) float32
    sums: Floats  # (n, d) float32: scaled vectors, summed along the chain up to each row
    totals: Floats  # (n, 4): weight summed likewise, the chain's last row, the chain's appearance
    # score, and the odds of what follows the row (1 in row 0)
    routes: Rows  # (zones, zones) ROUTE
    dimensions: float  # that the appearance effectively has
    people: int  # the head count; above any possible count where it is unknown


def route_density(seconds: Any, centre: Any, spread: Any) -> Any:
    """The density of a route's travel time. This and the next two also take arrays."""
    deviation = (np.log(seconds) - centre) / (_T_SCALE * spread)
    return _T_PEAK / (_T_SCALE * spread * seconds * (1 + deviation * deviation / 5) ** 3)


def stray_density(seconds: Any) -> Any:
    return STRAY_SECONDS / (STRAY_SECONDS + seconds) ** 2


def back_density(seconds: Any, metres: Any) -> Any:
    """The density of the time that a track was lost, times the odds of resuming so near."""
    variance = np.minimum(0.4**2 + (0.7 * seconds) ** 2, 3.0**2)
    near = _ZONE_SQUARE_METRES / (2 * np.pi * variance) / (1 + metres**2 / (6 * variance)) ** 4
    return BACK_SECONDS / (BACK_SECONDS + seconds) ** 2 * np.fmax(near, 1.0 * np.isnan(metres))


_route, _stray, _back = inlined(route_density), inlined(stray_density), inlined(back_density)


@inlined
def link_odds(routes: Rows, early: Any, late: Any) -> float:
    """How much likelier `late` is as the next sight of `early` than as a newcomer's first."""
    seconds = late.enter.time - early.leave.time
    if seconds <= 0 or early.running or late.final:
        return 0.0
    route = routes[early.leave.zone, late.enter.zone]
    density = route.stray * _stray(seconds)
    for order in range(ORDERS):
        if route.share[order] > 0:
            centre, spread = route.centre[order], route.spread[order]
            density += route.share[order] * _route(seconds, centre, spread)
    if route.back > 0:
        start, end = early.leave.metres, late.enter.metres
        metres = math.hypot(end[0] - start[0], end[1] - start[1])
        density += route.back * _back(seconds, metres)
    return float(density / (route.arrivals * late.rush))


@lean
def _joint(rows: Rows, routes: Rows, early: Any, late: Any) -> float:
    """The odds of `late` following `early`, either of which may be none."""
    if early and late:
        return float(link_odds(routes, rows[early], rows[late]))
    return float(rows[early].absence) if early else 1.0


@inlined
def _appearance(square: Any, weight: float, dimensions: float) -> float:
    return float(0.5 * dimensions * (square / (1 + weight) - math.log(1 + weight)))


@lean
def add_up(chains: Chains, member: int) -> None:
    """Bring the running sums of one chain up to date."""
    rows, vectors, sums, totals = chains.rows, chains.vectors, chains.sums, chains.totals
    row, last = np.int64(member), np.int64(0)
    while rows[row].before:
        row = np.int64(rows[row].before)
    while row:
        scale = rows[row].scale[rows[row].poor]
        for k in range(sums.shape[1]):
            sums[row, k] = sums[last, k] + scale * vectors[row, k]
        totals[row, 0] = totals[last, 0] + rows[row].weight[rows[row].poor]
        totals[row, 3] = _joint(rows, chains.routes, row, np.int64(rows[row].after))
        row, last = np.int64(rows[row].after), row
    square = np.float32(0)
    for k in range(sums.shape[1]):
        square += sums[last, k] * sums[last, k]
    row, score = last, _appearance(square, totals[last, 0], chains.dimensions)
    while row:
        totals[row, 1], totals[row, 2] = last, score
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
def _gain_of_adding(chains: Chains, last: int, row: int, scale: float, weight: float) -> float:
    """The change in a chain's appearance score when a row's vector is added to it."""
    sums, vectors, factor = chains.sums, chains.vectors, np.float32(scale)
    square = np.float32(0)
    for k in range(sums.shape[1]):
        square += (sums[last, k] + factor * vectors[row, k]) ** 2
    score = _appearance(square, chains.totals[last, 0] + weight, chains.dimensions)
    return float(score - chains.totals[last, 2])


@compiled(**_OPTIONS)
def best_continuation(chains: Chains, row: int, shortlist: int) -> tuple[int, float]:
    """The chain end that a lone row most probably follows (0 for none), and that probability."""
    rows, late = chains.rows, chains.rows[row]
    ends, odds, found, people = np.empty(len(rows), np.int64), np.empty(len(rows)), 0, 0
    for end in range(1, len(rows)):
        if rows[end].passage and not rows[end].after and end != row:
            people += 1
            ends[found], odds[found] = end, link_odds(chains.routes, rows[end], late)
            found += odds[found] > 0
    least = odds[:found].max() * 1e-3 if found > shortlist else 0.0
    best, top = 0, 0.0 if people < chains.people else -_PER_EXTRA_PERSON
    total = 1.0
    for n in range(found):
        if odds[n] >= least:
            good = _gain_of_adding(chains, ends[n], row, late.scale[0], late.weight[0])
            poor = _gain_of_adding(chains, ends[n], row, late.scale[1], late.weight[1])
            score = np.logaddexp(good + late.offset[0], poor + late.offset[1])
            score += math.log(odds[n] / rows[ends[n]].absence)
            if score > top:
                best, top, total = ends[n], score, total * math.exp(top - score)
            total += math.exp(score - top)
    return best, 1 / total


@compiled(**_OPTIONS)
def list_candidates(chains: Chains, chosen: Ints, likeness: Floats) -> None:
    """For each chosen row, keep its likeliest predecessors. `likeness`: (n, chosen) log odds."""
    rows, routes = chains.rows, chains.routes
    kept = np.zeros((len(chosen), CANDIDATES), np.int32)
    scores = np.full((len(chosen), CANDIDATES), -np.inf)
    for early in range(1, len(rows)):
        for n in range(len(chosen) if rows[early].passage else 0):
            odds, slot = link_odds(routes, rows[early], rows[chosen[n]]), CANDIDATES - 1
            score = math.log(odds) + likeness[early, n] if odds > 0 else -np.inf
            if score > scores[n, slot]:
                while slot and score > scores[n, slot - 1]:
                    kept[n, slot], scores[n, slot] = kept[n, slot - 1], scores[n, slot - 1]
                    slot -= 1
                kept[n, slot], scores[n, slot] = early, score
    for n, row in enumerate(chosen):
        for slot in range(CANDIDATES):
            near = scores[n, slot] > scores[n, 0] - _CANDIDATE_RANGE
            rows[row].candidates[slot] = kept[n, slot] if near else 0


@inlined
def _fits(rows: Rows, site: Any, piece: Any) -> bool:
    """Whether the middle of one cut fits in time where the middle of another is."""
    first, last = (piece[1], piece[2]) if piece[1] else (site[3], site[0])
    return bool(_in_order(rows, site[0], first) and _in_order(rows, last, site[3]))


@inlined
def _in_order(rows: Rows, early: int, late: int) -> bool:
    if not early or not late:
        return True
    first, second = rows[early], rows[late]
    return bool(first.leave.time < second.enter.time and not first.running and not second.final)


@inlined
def _splice_odds(rows: Rows, routes: Rows, site: Any, piece: Any) -> float:
    """The odds of the joints that it would make there."""
    if not piece[1]:
        return float(_joint(rows, routes, site[0], site[3]))
    return float(_joint(rows, routes, site[0], piece[1]) * _joint(rows, routes, piece[2], site[3]))


@inlined
def _exchange_gain(chains: Chains, a: Any, b: Any) -> float:
    """The change in appearance score when the middles of two cuts change places."""
    sums, totals = chains.sums, chains.totals
    in_a, in_b = max(a), max(b)
    end_a, end_b = int(totals[in_a, 1]), int(totals[in_b, 1])
    to_a, to_b = a[2] if a[2] else a[0], b[2] if b[2] else b[0]
    square_a = square_b = np.float32(0)
    for k in range(sums.shape[1]):
        moved = sums[to_a, k] - sums[a[0], k] - sums[to_b, k] + sums[b[0], k]
        square_a += (sums[end_a, k] - moved) ** 2
        square_b += (sums[end_b, k] + moved) ** 2
    weight = totals[to_a, 0] - totals[a[0], 0] - totals[to_b, 0] + totals[b[0], 0]
    gain = _appearance(square_a, totals[end_a, 0] - weight, chains.dimensions)
    gain += _appearance(square_b, totals[end_b, 0] + weight, chains.dimensions)
    return float(gain - totals[in_a, 2] - totals[in_b, 2])


@inlined
def _propose(rows: Rows, totals: Floats, move: int, early: Any, late: int) -> Any:
    """Two cuts whose exchange puts `early` right before `late`, and the Hastings ratio.

    A cut is four rows of a chain: before the middle, its first, its last, and after it.
    """
    before, after = np.int64(rows[late].before), np.int64(rows[early].after)
    beyond = np.int64(rows[late].after)
    if move == 0:  # the two chains exchange their tails
        tail = np.int64(totals[early, 1]) if after else 0
        return (before, late, np.int64(totals[late, 1]), 0), (early, after, tail, 0), 1.0
    if move == 1:  # `late` changes places with the row that follows `early`
        return (before, late, late, beyond), (early, after, after, np.int64(rows[after].after)), 1.0
    lone: Any
    gap: Any
    if move == 2:  # `late` moves
        lone, gap = (before, late, late, beyond), (early, 0, 0, after)
    else:  # `early` moves
        lone, gap = (np.int64(rows[early].before), early, early, after), (before, 0, 0, late)
    # A row's move is proposed once for each neighbour that it gains, or once if it gains none.
    return lone, gap, (2.0 if lone[0] and lone[3] else 1.0) / (2.0 if gap[0] and gap[3] else 1.0)


@lean
def _exchange(chains: Chains, a: Any, b: Any) -> None:
    rows = chains.rows
    for site, piece in ((a, b), (b, a)):
        rows[site[0]].after = piece[1] if piece[1] else site[3]
        rows[site[3]].before = piece[2] if piece[1] else site[0]
        rows[piece[1]].before, rows[piece[2]].after = site[0], site[3]
    rows[0].before = rows[0].after = 0
    add_up(chains, max(a[0], a[3], b[1]))
    add_up(chains, max(b[0], b[3], a[1]))


@lean
def _redraw_quality(chains: Chains, row: int, chance: float) -> None:
    """A Gibbs step on whether the row's look is a poor one."""
    look = chains.rows[row]
    now, other = look.poor, 1 - look.poor
    scale, weight = look.scale[other] - look.scale[now], look.weight[other] - look.weight[now]
    gain = _gain_of_adding(chains, int(chains.totals[row, 1]), row, scale, weight)
    if chance * (1 + math.exp(look.offset[now] - look.offset[other] - gain)) < 1:
        look.poor = other
        add_up(chains, row)


@compiled(**_OPTIONS)
def sample(chains: Chains, movable: Ints, chances: Floats, burn_in: int) -> Ints:
    """Metropolis-Hastings from the present chains; gives each row's `before` after each sweep.

    `chances` is (sweeps, steps, 2), uniform: one picks the proposal and one judges it. As each
    step has its own, two runs whose models differ a little soon fall back into step.
    """
    rows, routes, totals, people = chains.rows, chains.routes, chains.totals, add_up_all(chains)
    draws = np.zeros((len(chances) - burn_in, len(rows)), np.int32)
    for sweep in range(len(chances)):
        heat = 1 + (_BURN_IN_HEAT - 1) * max(burn_in - 1 - sweep, 0) / max(burn_in, 1)
        for step in range(chances.shape[1]):
            pick, chance = chances[sweep, step, 0], chances[sweep, step, 1]
            choice = int(pick * len(movable) * (CANDIDATES + 1) * 4)
            move, slot = choice % 4, choice // 4 % (CANDIDATES + 1)
            late = movable[choice // 4 // (CANDIDATES + 1)]
            early = np.int64(rows[late].candidates[slot]) if slot < CANDIDATES else 0
            if slot == CANDIDATES and move % 2:
                _redraw_quality(chains, late, chance)
                continue
            if (slot < CANDIDATES and not rows[early].passage) or (
                totals[early, 1] == totals[late, 1] or (move == 1 and not rows[early].after)
            ):
                continue
            a, b, hastings = _propose(rows, totals, move, early, late)
            if not (_fits(rows, a, b) and _fits(rows, b, a)):
                continue
            broken = totals[a[0], 3] * totals[a[2], 3] * totals[b[0], 3] * totals[b[2], 3]
            made = _splice_odds(rows, routes, a, b) * _splice_odds(rows, routes, b, a)
            gain = math.log(made / broken)
            born = (max(a[0], a[3], b[1]) > 0) + (max(b[0], b[3], a[1]) > 0) - 1 - (early > 0)
            extra = max(people + born, chains.people) - max(people, chains.people)
            gain -= _PER_EXTRA_PERSON * extra
            if gain < _HOPELESS:
                continue
            if gain + _exchange_gain(chains, a, b) > heat * math.log(chance / hastings):
                _exchange(chains, a, b)
                people += born
        if sweep >= burn_in:
            for row in movable:
                draws[sweep - burn_in, row] = rows[row].before
    return draws
