"""Dynamics 1 to 7, which change which track a rectangle belongs to (section 4.1).

`row` is the track that the sampler picked. When drawing, `draft` starts as that row and an empty
one. Death has no choice to make and needs no function. See `DirectedCover` for the convention.
"""

import math

from numpy.random import Generator

from camweave.core.records import Ints
from camweave.estimation.compiled import inner
from camweave.stages.track.mcmc.proposals import (
    BACK,
    ON,
    Choice,
    DirectedCover,
    affinity,
    choose,
    course,
    ends,
    next_column,
    uptake_odds,
)


@inner
def birth(cover: DirectedCover, other: int, draw: bool, rng: Generator) -> Choice:
    """Seed a track at a free rectangle, which `extension` then grows."""
    count = len(cover.rectangles)
    for index in range(count):
        rectangle = cover.rectangles[index]
        cover.odds[index] = uptake_odds(rectangle, cover.scene) if rectangle.track < 0 else 0.0
    seed, log_chance = choose(cover.odds, count, cover.draft[0, ends(cover.draft[0])[0]], draw, rng)
    if seed < 0:
        return Choice(other, seed, -math.inf)
    column = 0
    while not cover.spans[column, 0] <= seed < cover.spans[column, 1]:
        column += 1
    cover.draft[0, column] = seed
    return Choice(other, column, log_chance)


@inner
def extension(cover: DirectedCover, end: int, draw: bool, rng: Generator) -> float:
    """Grow the draft beyond column `end`, frame by frame: take a free rectangle, or skip."""
    path, odds = cover.draft[0], cover.odds
    log_chance = skipped = 0.0  # `skipped` is for the frames since the last rectangle
    stop_chance, stopped = 0.0, False
    way = course(cover, path, end + 1, BACK)
    for column in range(end + 1, len(path)):
        first, count = cover.spans[column, 0], cover.spans[column, 1] - cover.spans[column, 0]
        for option in range(count):
            rectangle = cover.rectangles[first + option]
            fit = affinity(cover, way, first + option) if rectangle.track < 0 else 0.0
            odds[option] = fit * uptake_odds(rectangle, cover.scene)
        odds[count] = cover.scene.proposals.skip_odds
        chosen = path[column] - first if path[column] >= 0 else count
        chosen, of_frame = choose(odds, count + 1, chosen, draw and not stopped, rng)
        if chosen == count:
            skipped += of_frame
            continue
        log_chance += math.log(1 - stop_chance) + skipped + of_frame
        skipped, stop_chance = 0.0, cover.scene.proposals.stop_chance
        if draw:
            path[column], stopped = first + chosen, rng.random() < stop_chance
        way = course(cover, path, column + 1, BACK)
    return log_chance + math.log(stop_chance + (1 - stop_chance) * math.exp(skipped))


@inner
def reduction(
    cover: DirectedCover, row: int, other: int, end: int, draw: bool, rng: Generator
) -> Choice:
    """Drop the rectangles beyond a column; a few more readily than many."""
    path, dropped = cover.paths[row], 0
    for column in range(len(path) - 1, -1, -1):
        cover.odds[column] = 1 / dropped if dropped and path[column] >= 0 else 0.0
        dropped += path[column] >= 0
    end, log_chance = choose(cover.odds, len(path), end, draw, rng)
    if draw:
        for column in range(end + 1, len(path)):
            cover.draft[0, column] = -1
    return Choice(other, end, log_chance)


@inner
def merge(cover: DirectedCover, row: int, other: int, draw: bool, rng: Generator) -> Choice:
    """Append a track that starts after this one's end."""
    end, count = ends(cover.paths[row])[1], len(cover.paths)
    way = course(cover, cover.paths[row], end + 1, BACK)
    for candidate in range(count):
        start = next_column(cover.paths[candidate], BACK, ON)
        follows = start > end
        cover.odds[candidate] = (
            affinity(cover, way, cover.paths[candidate, start]) if follows else 0.0
        )
    other, log_chance = choose(cover.odds, count, other, draw, rng)
    if draw:
        _exchange_tails(cover, other, end)
    return Choice(other, end, log_chance)


@inner
def split(
    cover: DirectedCover, row: int, other: int, end: int, draw: bool, rng: Generator
) -> Choice:
    """Make a track of the rectangles beyond a weak link (eq. 28)."""
    _weigh_links(cover, cover.paths[row], 0.0)
    end, log_chance = choose(cover.odds, cover.paths.shape[1], end, draw, rng)
    if draw:
        _exchange_tails(cover, other, end)
    return Choice(other, end, log_chance)


@inner
def switch(
    cover: DirectedCover, row: int, other: int, end: int, draw: bool, rng: Generator
) -> Choice:
    """Exchange what follows a weak link with another track (eq. 29). Either part may be empty."""
    path, no_link = cover.paths[row], cover.scene.proposals.no_link_odds
    count, columns = cover.paths.shape
    _weigh_links(cover, path, cover.scene.proposals.cut_odds[1] / 2)
    end, of_end = choose(cover.odds, columns, end, draw, rng)
    way, tail = course(cover, path, end + 1, BACK), next_column(path, end, ON)
    for candidate in range(count):
        theirs = cover.paths[candidate]
        their_tail = next_column(theirs, end, ON)
        odds = affinity(cover, way, theirs[their_tail]) if their_tail >= 0 else no_link
        if odds > 0:
            their_way = course(cover, theirs, end + 1, BACK)
            if their_way.last >= 0 and tail >= 0:
                odds *= affinity(cover, their_way, path[tail])
            else:
                real = their_tail >= 0 and (their_way.last >= 0 or tail >= 0)
                odds *= no_link * real
        cover.odds[candidate] = odds * (candidate != row)
    other, of_other = choose(cover.odds, count, other, draw, rng)
    if draw:
        _exchange_tails(cover, other, end)
    return Choice(other, end, of_end + of_other)


@inner
def _weigh_links(cover: DirectedCover, path: Ints, at_end: float) -> None:
    """For each column of a path, the odds of cutting after it: gaps, jumps and crowding."""
    following, tuning = -1, cover.scene.proposals
    for column in range(len(path) - 1, -1, -1):
        cover.odds[column] = 0.0
        if path[column] < 0:
            continue
        cover.odds[column] = at_end
        if following >= 0:
            a, b = cover.rectangles[path[column]], cover.rectangles[path[following]]
            jump = abs(a.pose[0] - b.pose[0]) / a.length + abs(a.pose[3] - b.pose[3])
            odds = tuning.cut_gap_odds * (following - column - 1) + (tuning.cut_jump * jump) ** 2
            odds += tuning.cut_occluded_odds * (1 - a.visibility)
            cover.odds[column] = min(tuning.cut_odds[0] + odds, tuning.cut_odds[1])
        following = column


@inner
def _exchange_tails(cover: DirectedCover, other: int, end: int) -> None:
    for column in range(cover.paths.shape[1]):
        mine, theirs = cover.draft[0, column], cover.paths[other, column]
        cover.draft[0, column] = theirs if column > end else mine
        cover.draft[1, column] = mine if column > end else theirs
