"""Dynamics 8 to 10, which change the rectangles that tracks have in one frame (section 4.1).

They choose among the frame's regions and the rectangles that `mean_shift` has laid out, so their
chances are exact. See `Timeline` for the convention.
"""

import math

from camweave.core.records import Ints
from camweave.stages.track.compiled import constant, inner
from camweave.stages.track.mcmc.proposals import (
    BACK,
    NOTHING,
    ON,
    Choice,
    Timeline,
    affinity,
    course,
    ends,
    log_share,
    pick,
)
from camweave.stages.track.mcmc.temporal_moves import Generator

_NONE_ODDS = 0.01  # of leaving a frame within a track empty
_TROUBLE_ODDS = 5.0
_FIRST = constant(0)  # the draft's row for the track that was picked


@inner
def choose_column(line: Timeline, row: int, column: int, draw: bool, rng: Generator) -> Choice:
    """Every spatial move begins by choosing a frame: rather one where the track is in trouble."""
    path = line.paths[row]
    first, last = ends(path)
    for option in range(len(path)):
        trouble = 1.0 if path[option] < 0 else 1 - line.rectangles[path[option]].clarity
        line.odds[option] = 1 + _TROUBLE_ODDS * trouble if first <= option <= last else 0.0
    if draw:
        column = pick(line.odds, len(path), rng)
    return Choice(row, column, log_share(line.odds, len(path), column))


@inner
def diffusion(
    line: Timeline, row: int, other: int, column: int, draw: bool, rng: Generator
) -> Choice:
    """Give the track another rectangle in this frame, or none."""
    first, last = ends(line.paths[row])
    none_odds = _NONE_ODDS if first < column < last else 0.0
    return Choice(other, column, _refit(line, row, other, _FIRST, column, none_odds, draw, rng))


@inner
def segmentation(
    line: Timeline, row: int, other: int, column: int, draw: bool, rng: Generator
) -> Choice:
    """Share the track's rectangle with a track that has none here: each gets its own."""
    shared, count = line.paths[row, column], len(line.paths)
    for candidate in range(count):
        path = line.paths[candidate]
        wants = shared >= 0 and path[column] < 0 and ends(path)[0] >= 0
        line.odds[candidate] = _fit(line, path, column, shared) if wants else 0.0
    other, _, chance = _choose_other(line, other, draw, rng)
    for slot in range(2):
        if chance > -math.inf:
            chance += _refit(line, row, other, slot, column, 0.0, draw, rng)
    return Choice(other, column, chance)


@inner
def aggregation(
    line: Timeline, row: int, other: int, column: int, draw: bool, rng: Generator
) -> Choice:
    """Take another track's rectangle for a fragment of this one: one replaces the two."""
    path = line.paths[row]
    for candidate in range(len(line.paths)):
        fragment = line.paths[candidate, column]
        first, last = ends(line.paths[candidate])
        possible = candidate != row and path[column] >= 0 and fragment >= 0 and first < last
        line.odds[candidate] = _fit(line, path, column, fragment) if possible else 0.0
    other, _, chance = _choose_other(line, other, draw, rng)
    if chance > -math.inf:
        line.draft[1, column] = -1
        chance += _refit(line, row, other, _FIRST, column, 0.0, draw, rng)
    return Choice(other, column, chance)


@inner
def _choose_other(line: Timeline, other: int, draw: bool, rng: Generator) -> Choice:
    count, columns = line.paths.shape
    if draw:
        other = pick(line.odds, count, rng)
        for column in range(columns):
            line.draft[1, column] = line.paths[other, column]
    return Choice(other, NOTHING, log_share(line.odds, count, other))


@inner
def _fit(line: Timeline, path: Ints, column: int, index: int) -> float:
    """How well a rectangle fits between what a path has before and after its column."""
    fit = 1.0
    for step in (BACK, ON):
        way = course(line, path, column, step)
        if way.last >= 0 and fit > 0:
            fit *= affinity(line, way, index)
    return fit


@inner
def _refit(
    line: Timeline,
    row: int,
    other: int,
    slot: int,
    column: int,
    none_odds: float,
    draw: bool,
    rng: Generator,
) -> float:
    """Choose a draft row's rectangle among those that are free or were the two rows' own."""
    path = line.draft[slot]
    first, count = line.spans[column, 0], line.spans[column, 1] - line.spans[column, 0]
    taken = line.draft[0, column] if slot else -1
    for option in range(count):
        index = first + option
        own = index == line.paths[row, column] or index == line.paths[other, column]
        free = (own or line.rectangles[index].track < 0) and index != taken
        line.odds[option] = _fit(line, path, column, index) if free else 0.0
    line.odds[count] = none_odds
    if draw:
        option = pick(line.odds, count + 1, rng)
        path[column] = first + option if 0 <= option < count else -1
    return log_share(line.odds, count + 1, path[column] - first if path[column] >= 0 else count)
