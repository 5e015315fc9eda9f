"""Metropolis-Hastings over the partitions of `chains`.

A step picks a row and one of its neighbours, or nobody, and exchanges a part of the row's chain
for a part of the neighbour's. Picking a neighbour in the chain that the row leaves undoes it.
"""

import math
from typing import Any

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.identify.online.candidates import list_neighbours
from camweave.stages.identify.online.chains import (
    AFTER,
    BEFORE,
    END,
    FIRST,
    Chains,
    Row,
    add_up,
    add_up_all,
    exchange,
    gain_of_adding,
    gain_of_exchange,
    member_of,
    precedes,
    slot,
    spliced_travel,
)
from camweave.stages.identify.parameters import SamplerParameters
from camweave.stages.identify.travel.densities import allocating, inlined, lean

_MOVE_ROW, _SWAP_TAILS, _SWAP_WITH_NEXT, _SWAP_WITH_LAST, _MOVES = range(5)
_NOBODY = 0.125  # the share of the picks


@allocating
def sample(
    chains: Chains, movable: Ints, uniforms: Floats, burn_in: int, p: SamplerParameters
) -> tuple[Ints, Ints]:
    """Go on from the present chains. Gives each row's `before` and its origin after each sweep.

    `uniforms` is (sweeps, steps, 2): one picks the proposal and one judges it. As each step
    has its own, two runs whose models differ a little soon fall back into step.
    """
    rows, people, neighbours = (
        chains.rows,
        add_up_all(chains),
        list_neighbours(chains.rows, movable),
    )
    before = np.zeros((len(uniforms) - burn_in, len(rows)), np.int32)
    origins = np.zeros_like(before)
    for sweep in range(len(uniforms)):
        cooling_sweeps = max(burn_in - 1 - sweep, 0)
        temperature = 1 + (p.burn_in_temperature - 1) * cooling_sweeps / max(burn_in, 1)
        people = _sweep(chains, movable, neighbours, uniforms[sweep], people, temperature, p)
        if sweep >= burn_in:
            for row in movable:
                before[sweep - burn_in, row] = rows[row].before
                origins[sweep - burn_in, row] = chains.totals[row].origin
    return before, origins


@lean
def _sweep(
    chains: Chains,
    movable: Ints,
    neighbours: Ints,
    uniforms: Floats,
    people: int,
    temperature: float,
    p: SamplerParameters,
) -> int:
    """Takes and gives the number of chains."""
    totals = chains.totals
    for step in range(len(uniforms)):
        pick, uniform = uniforms[step, 0] * len(movable), uniforms[step, 1]
        row = movable[int(pick)]
        kind, rank = int(pick % 1 * _MOVES), _pick_rank(pick * _MOVES % 1, neighbours[row, 0])
        other = np.int64(neighbours[row, rank]) if rank else 0
        # These moves need another chain. Without one, their turn goes to the Gibbs step.
        if not other and kind >= _SWAP_WITH_NEXT:
            _resample_outlier(chains, row, uniform)
            continue
        if totals[other].last == totals[row].last:
            continue
        a, b = _propose(chains, kind, row, other)
        if not (a[FIRST] and _fits(chains, a, b) and max(a[BEFORE], a[AFTER], other)):
            continue
        born = (member_of(a, b) > 0) - (other > 0)
        gain = -p.extra_person_cost * (
            max(people + born, chains.people) - max(people, chains.people)
        )
        gain += spliced_travel(chains, b, a) - totals[row].travel - totals[other].travel
        gain += spliced_travel(chains, a, b) if gain > -math.inf else 0.0
        if not gain > p.travel_gate:
            continue
        excess = (gain + gain_of_exchange(chains, a, b)) / temperature - math.log(uniform)
        hopeful = excess > -math.log(2 * neighbours.shape[1])  # the Hastings ratio is rarely more
        if hopeful and excess > -math.log(_hastings(chains, neighbours[row], a, b)):
            exchange(chains, a, b)
            people += born
    return people


@inlined
def _propose(chains: Chains, kind: int, row: Row, other: Row) -> Any:
    """Two cuts: through the row's chain and the other's. All 0 if there is no such move."""
    rows, none = chains.rows, (0, 0, 0, 0)
    alone = np.int64(rows[row].before), row, row, np.int64(rows[row].after)
    gap = slot(rows, other, row) if other else none
    if kind == _MOVE_ROW:
        return alone, gap
    if kind == _SWAP_TAILS:
        tail = chains.totals[other].last if gap[AFTER] else 0
        return (alone[BEFORE], row, chains.totals[row].last, 0), (gap[BEFORE], gap[AFTER], tail, 0)
    rival = gap[AFTER] if kind == _SWAP_WITH_NEXT else gap[BEFORE]
    if not rival or rows[rival].final:
        return none, none
    return alone, (np.int64(rows[rival].before), rival, rival, np.int64(rows[rival].after))


@inlined
def _fits(chains: Chains, host: Any, piece: Any) -> bool:
    """Whether the middle of one cut keeps the order of entry where the middle of another is."""
    rows = chains.rows
    return precedes(rows, host[BEFORE], piece[FIRST]) and precedes(rows, piece[END], host[AFTER])


@inlined
def _pick_rank(uniform: float, count: int) -> int:
    """0 for nobody, or one of so many neighbours, the first ones most often."""
    if uniform < _NOBODY or not count:
        return 0
    return 1 + int(((uniform - _NOBODY) / (1 - _NOBODY)) ** 2 * count)


@inlined
def _chance_of(rank: int, count: int) -> float:
    return (1 - _NOBODY) * (math.sqrt(rank / count) - math.sqrt((rank - 1) / count))


@inlined
def _hastings(chains: Chains, neighbours: Ints, a: Any, b: Any) -> float:
    """The chance of a pick that would undo an exchange, over that of one that proposes it."""
    totals, count = chains.totals, neighbours[0]
    forth, back = 0.0 if max(b) else _NOBODY, 0.0 if member_of(a, b) else _NOBODY
    for rank in range(1, count + 1):
        other, chance = np.int64(neighbours[rank]), _chance_of(rank, count)
        if totals[other].last == totals[max(b)].last:
            forth += chance
            back += chance * _within(chains, b, other)
        elif totals[other].last == totals[max(a)].last:
            back += chance * (not _within(chains, a, other))
    # The lists are cut short, which must not hold a row in a chain that none of its own is in.
    return (back or 1 / len(neighbours)) / forth


@inlined
def _within(chains: Chains, cut: Any, row: Row) -> bool:
    """Whether a row of a cut's chain is in its middle."""
    rows = chains.rows
    if not cut[FIRST] or rows[row].final:
        return False
    return not precedes(rows, row, cut[FIRST]) and not precedes(rows, cut[END], row)


@lean
def _resample_outlier(chains: Chains, row: Row, uniform: float) -> None:
    """A Gibbs step on whether the row's embedding is an outlier."""
    entry = chains.rows[row]
    now, other = entry.outlier, 1 - entry.outlier
    scale = entry.scale[other] - entry.scale[now]
    precision = entry.precision[other] - entry.precision[now]
    gain = gain_of_adding(chains, chains.totals[row].last, row, scale, precision)
    if uniform * (1 + math.exp(entry.offset[now] - entry.offset[other] - gain)) < 1:
        entry.outlier = other
        add_up(chains, row)
