"""Whom a passage may continue: the best answer at once, and short lists for the sampler."""

import math

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.identify.online.chains import (
    Chains,
    gain_of_adding,
    precedes,
    slot,
    spliced_travel,
)
from camweave.stages.identify.parameters import SamplerParameters
from camweave.stages.identify.state.rows import CANDIDATES, Rows
from camweave.stages.identify.travel.densities import allocating, link_odds, still_there

_FORWARD_RANKS = 5  # a candidate this high has the later row as a neighbour too


@allocating
def best_continuation(chains: Chains, row: int, p: SamplerParameters) -> tuple[int, float]:
    """The last row of the chain that a lone row most probably joins (0 for none), and how so."""
    rows, totals, late = chains.rows, chains.totals, chains.rows[row]
    ends, odds, found, people = np.empty(len(rows), np.int64), np.empty(len(rows)), 0, 0
    # At a busy site, those long gone hardly ever make the shortlist. A review still finds them.
    since = late.enter.time - p.long_gone_seconds if len(rows) > p.busy_rows else -math.inf
    for end in range(1, len(rows)):
        if rows[end].passage and not rows[end].after and end != row:
            people += 1
            origin = rows[totals[end].longest]
            if origin.leave.time < since:
                continue
            if not still_there(origin, late):  # which is most of them, and needs no walk
                odds[found] = link_odds(chains.routes, chains.gaps, origin, late) / origin.absence
            elif chains.routes[origin.enter.zone, late.enter.zone].exclusive and precedes(
                rows, totals[end].longest, row
            ):
                continue
            else:
                travel = spliced_travel(chains, slot(rows, end, row), (0, row, row, 0))
                odds[found] = math.exp(travel - totals[end].travel - totals[row].travel)
            ends[found] = end
            found += odds[found] > 0
    least = odds[:found].max() * p.shortlist_ratio if found > CANDIDATES else 0.0
    best, top = 0, 0.0 if people < chains.people else -p.extra_person_cost
    total = 1.0
    for n in range(found):
        if odds[n] >= least:
            inlier = gain_of_adding(chains, ends[n], row, late.scale[0], late.precision[0])
            outlier = gain_of_adding(chains, ends[n], row, late.scale[1], late.precision[1])
            score = math.log(odds[n]) + np.logaddexp(
                inlier + late.offset[0], outlier + late.offset[1]
            )
            if score > top:
                best, top, total = ends[n], score, total * math.exp(top - score)
            total += math.exp(score - top)
    return best, (1 - p.model_error) / total


@allocating
def list_candidates(chains: Chains, chosen: Ints, appearance: Floats, p: SamplerParameters) -> None:
    """For each chosen row, keep its best predecessors. `appearance`: (n, chosen) odds."""
    rows, routes, gaps = chains.rows, chains.routes, chains.gaps
    kept = np.zeros((len(chosen), CANDIDATES), np.int32)
    scores = np.zeros((len(chosen), CANDIDATES))
    entries = np.array([rows[row].enter.time for row in chosen])
    for early in range(1, len(rows)):
        entered = -math.inf if rows[early].final else rows[early].enter.time
        gone = rows[early].leave.time + p.long_gone_seconds
        for n in range(len(chosen) if rows[early].passage else 0):
            unlike = entries[n] > gone and appearance[early, n] < 1
            if unlike or entries[n] < entered or not precedes(rows, early, chosen[n]):
                continue
            odds, rank = link_odds(routes, gaps, rows[early], rows[chosen[n]]), CANDIDATES - 1
            score = odds * appearance[early, n]
            if score > scores[n, rank]:
                while rank and score > scores[n, rank - 1]:
                    kept[n, rank], scores[n, rank] = kept[n, rank - 1], scores[n, rank - 1]
                    rank -= 1
                kept[n, rank], scores[n, rank] = early, score
    for n, row in enumerate(chosen):
        for rank in range(CANDIDATES):
            near = scores[n, rank] > scores[n, 0] * math.exp(-p.candidate_gate)
            rows[row].candidates[rank] = kept[n, rank] if near else 0


@allocating
def list_neighbours(rows: Rows, movable: Ints) -> Ints:
    """(n, m): how many neighbours a row has, and then those: its candidates, and whose it is."""
    neighbours = np.zeros((len(rows), 1 + CANDIDATES + CANDIDATES // 2), np.int32)
    for rank in range(CANDIDATES):
        for forward in range(1 + (rank < _FORWARD_RANKS)):
            for late in movable:
                early = rows[late].candidates[rank]
                row, other = (early, late) if forward else (late, early)
                if rows[early].passage and neighbours[row, 0] + 1 < neighbours.shape[1]:
                    neighbours[row, 0] += 1
                    neighbours[row, neighbours[row, 0]] = other
    return neighbours
