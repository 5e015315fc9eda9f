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
from camweave.stages.identify.travel.densities import allocating, link_odds


@allocating
def best_continuation(chains: Chains, row: int, p: SamplerParameters) -> tuple[int, float]:
    """The last row of the chain that a lone row most probably joins (0 for none), and how so."""
    rows, totals, late = chains.rows, chains.totals, chains.rows[row]
    ends, gains, found, people = np.empty(len(rows), np.int64), np.empty(len(rows)), 0, 0
    for end in range(1, len(rows)):
        if rows[end].passage and not rows[end].after and end != row:
            people += 1
            travel = spliced_travel(chains, slot(rows, end, row), (0, row, row, 0))
            ends[found], gains[found] = end, travel - totals[end].travel - totals[row].travel
            found += travel > -math.inf
    least = gains[:found].max() - p.shortlist_gate if found > CANDIDATES else -math.inf
    best, top = 0, 0.0 if people < chains.people else -p.extra_person_cost
    total = 1.0
    for n in range(found):
        if gains[n] >= least:
            inlier = gain_of_adding(chains, ends[n], row, late.scale[0], late.precision[0])
            outlier = gain_of_adding(chains, ends[n], row, late.scale[1], late.precision[1])
            score = gains[n] + np.logaddexp(inlier + late.offset[0], outlier + late.offset[1])
            if score > top:
                best, top, total = ends[n], score, total * math.exp(top - score)
            total += math.exp(score - top)
    return best, 1 / total


@allocating
def list_candidates(chains: Chains, chosen: Ints, appearance: Floats, gate: float) -> None:
    """For each chosen row, keep its best predecessors. `appearance`: (n, chosen) log odds."""
    rows, routes, gaps = chains.rows, chains.routes, chains.gaps
    kept = np.zeros((len(chosen), CANDIDATES), np.int32)
    scores = np.full((len(chosen), CANDIDATES), -np.inf)
    for early in range(1, len(rows)):
        for n in range(len(chosen) if rows[early].passage else 0):
            if not precedes(rows, early, chosen[n]):
                continue
            odds, rank = link_odds(routes, gaps, rows[early], rows[chosen[n]]), CANDIDATES - 1
            score = math.log(odds) + appearance[early, n] if odds > 0 else -np.inf
            if score > scores[n, rank]:
                while rank and score > scores[n, rank - 1]:
                    kept[n, rank], scores[n, rank] = kept[n, rank - 1], scores[n, rank - 1]
                    rank -= 1
                kept[n, rank], scores[n, rank] = early, score
    for n, row in enumerate(chosen):
        for rank in range(CANDIDATES):
            near = scores[n, rank] > scores[n, 0] - gate
            rows[row].candidates[rank] = kept[n, rank] if near else 0


@allocating
def list_neighbours(rows: Rows, movable: Ints) -> Ints:
    """(n, m): how many neighbours a row has, and then those: its candidates, and whose it is."""
    neighbours = np.zeros((len(rows), 1 + CANDIDATES + CANDIDATES // 2), np.int32)
    for forward in (False, True):
        for rank in range(CANDIDATES):
            for late in movable:
                early = rows[late].candidates[rank]
                row, other = (early, late) if forward else (late, early)
                if rows[early].passage and neighbours[row, 0] + 1 < neighbours.shape[1]:
                    neighbours[row, 0] += 1
                    neighbours[row, neighbours[row, 0]] = other
    return neighbours
