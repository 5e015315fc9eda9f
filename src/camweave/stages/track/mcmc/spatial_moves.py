"""Dynamics 8 to 10, which change the rectangles that tracks have in one frame (section 4.1).

They choose among the frame's regions and the rectangles that `mean_shift` has laid out, so their
chances are exact. See `DirectedCover` for the convention.
"""

import math

from numpy.random import Generator

from camweave.core.records import Ints
from camweave.estimation.compiled import inner
from camweave.stages.track.mcmc.proposals import (
    BACK,
    FIRST,
    ON,
    Choice,
    DirectedCover,
    affinity,
    choose,
    course,
    ends,
)


@inner
def choose_column(
    cover: DirectedCover, row: int, column: int, draw: bool, rng: Generator
) -> tuple[int, float]:
    """Every spatial move begins by choosing a frame: rather one where the track is in trouble."""
    path = cover.paths[row]
    first, last = ends(path)
    for option in range(len(path)):
        trouble = 1.0 if path[option] < 0 else 1 - cover.rectangles[path[option]].visibility
        odds = 1 + cover.scene.proposals.trouble_odds * trouble
        cover.odds[option] = odds if first <= option <= last else 0.0
    return choose(cover.odds, len(path), column, draw, rng)


@inner
def diffusion(
    cover: DirectedCover, row: int, other: int, column: int, draw: bool, rng: Generator
) -> Choice:
    """Give the track another rectangle in this frame, or none."""
    first, last = ends(cover.paths[row])
    none_odds = cover.scene.proposals.skip_odds if first < column < last else 0.0
    return Choice(other, column, _refit(cover, row, other, FIRST, column, none_odds, draw, rng))


@inner
def segmentation(
    cover: DirectedCover, row: int, other: int, column: int, draw: bool, rng: Generator
) -> Choice:
    """Share the track's rectangle with a track that has none here: each gets its own."""
    shared, count = cover.paths[row, column], len(cover.paths)
    for candidate in range(count):
        path = cover.paths[candidate]
        wants = shared >= 0 and path[column] < 0 and ends(path)[0] >= 0
        cover.odds[candidate] = _fit(cover, path, column, shared) if wants else 0.0
    other, log_chance = _choose_other(cover, other, draw, rng)
    for slot in range(2):
        if log_chance > -math.inf:
            log_chance += _refit(cover, row, other, slot, column, 0.0, draw, rng)
    return Choice(other, column, log_chance)


@inner
def aggregation(
    cover: DirectedCover, row: int, other: int, column: int, draw: bool, rng: Generator
) -> Choice:
    """Take another track's rectangle for a fragment of this one: one replaces the two."""
    path = cover.paths[row]
    for candidate in range(len(cover.paths)):
        fragment = cover.paths[candidate, column]
        first, last = ends(cover.paths[candidate])
        possible = candidate != row and path[column] >= 0 and fragment >= 0 and first < last
        cover.odds[candidate] = _fit(cover, path, column, fragment) if possible else 0.0
    other, log_chance = _choose_other(cover, other, draw, rng)
    if log_chance > -math.inf:
        cover.draft[1, column] = -1
        log_chance += _refit(cover, row, other, FIRST, column, 0.0, draw, rng)
    return Choice(other, column, log_chance)


@inner
def _choose_other(
    cover: DirectedCover, other: int, draw: bool, rng: Generator
) -> tuple[int, float]:
    count, columns = cover.paths.shape
    other, log_chance = choose(cover.odds, count, other, draw, rng)
    if draw:
        for column in range(columns):
            cover.draft[1, column] = cover.paths[other, column]
    return other, log_chance


@inner
def _fit(cover: DirectedCover, path: Ints, column: int, index: int) -> float:
    """How well a rectangle fits between what a path has before and after its column."""
    fit = 1.0
    for step in (BACK, ON):
        way = course(cover, path, column, step)
        if way.last >= 0 and fit > 0:
            fit *= affinity(cover, way, index)
    return fit


@inner
def _refit(
    cover: DirectedCover,
    row: int,
    other: int,
    slot: int,
    column: int,
    none_odds: float,
    draw: bool,
    rng: Generator,
) -> float:
    """Choose a draft row's rectangle among those that are free or were the two rows' own."""
    path = cover.draft[slot]
    first, count = cover.spans[column, 0], cover.spans[column, 1] - cover.spans[column, 0]
    taken = cover.draft[0, column] if slot else -1
    for option in range(count):
        index = first + option
        own = index == cover.paths[row, column] or index == cover.paths[other, column]
        free = (own or cover.rectangles[index].track < 0) and index != taken
        cover.odds[option] = _fit(cover, path, column, index) if free else 0.0
    cover.odds[count] = none_odds
    option = path[column] - first if path[column] >= 0 else count
    option, log_chance = choose(cover.odds, count + 1, option, draw, rng)
    if draw:
        path[column] = first + option if 0 <= option < count else -1
    return log_chance
