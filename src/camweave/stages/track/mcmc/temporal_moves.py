"""Dynamics 1 to 7, which change which track a rectangle belongs to (section 4.1).

`row` is the track that the sampler picked. When drawing, `draft` starts as that row and an empty
one. Death has no choice to make and needs no function. See `Timeline` for the convention.
"""

import math

import numpy as np

from camweave.core.records import Ints
from camweave.stages.track.compiled import inner
from camweave.stages.track.mcmc.proposals import (
    BACK,
    ON,
    Choice,
    Timeline,
    affinity,
    appeal,
    course,
    ends,
    log_share,
    next_column,
    pick,
)

Generator = np.random.Generator

_STOP_CHANCE = 0.15  # after each rectangle that a track grows by
_SKIP_ODDS = 0.01  # of passing over a frame, against a rectangle's affinity
_NO_LINK_ODDS = 0.02  # in a switch, for a side that is left with nothing to link
_MOST_SURPRISE = 20.0


@inner
def birth(line: Timeline, other: int, draw: bool, rng: Generator) -> Choice:
    """Seed a track at a free rectangle, which `extension` then grows."""
    count = len(line.rectangles)
    for index in range(count):
        rectangle = line.rectangles[index]
        line.odds[index] = appeal(rectangle) if rectangle.track < 0 else 0.0
    seed = pick(line.odds, count, rng) if draw else line.draft[0, ends(line.draft[0])[0]]
    if seed < 0:
        return Choice(other, seed, -math.inf)
    column = 0
    while not line.spans[column, 0] <= seed < line.spans[column, 1]:
        column += 1
    line.draft[0, column] = seed
    return Choice(other, column, log_share(line.odds, count, seed))


@inner
def extension(line: Timeline, end: int, draw: bool, rng: Generator) -> float:
    """Grow the draft beyond column `end`, frame by frame: take a free rectangle, or skip."""
    path, odds = line.draft[0], line.odds
    chance = skipped = 0.0  # `skipped` is for the frames since the last rectangle
    stop_chance, stopped = 0.0, False
    way = course(line, path, end + 1, BACK)
    for column in range(end + 1, len(path)):
        first, count = line.spans[column, 0], line.spans[column, 1] - line.spans[column, 0]
        for option in range(count):
            rectangle = line.rectangles[first + option]
            free = rectangle.track < 0
            odds[option] = affinity(line, way, first + option) * appeal(rectangle) if free else 0.0
        odds[count] = _SKIP_ODDS
        chosen = pick(odds, count + 1, rng) if draw and not stopped else count
        if chosen < count:
            path[column] = first + chosen
            stopped = rng.random() < _STOP_CHANCE
        if path[column] < 0:
            skipped += log_share(odds, count + 1, count)
            continue
        chance += math.log(1 - stop_chance) + skipped
        chance += log_share(odds, count + 1, path[column] - first)
        skipped, stop_chance = 0.0, _STOP_CHANCE
        way = course(line, path, column + 1, BACK)
    return chance + math.log(stop_chance + (1 - stop_chance) * math.exp(skipped))


@inner
def reduction(line: Timeline, row: int, other: int, end: int, draw: bool, rng: Generator) -> Choice:
    """Drop the rectangles beyond a column; a few more readily than many."""
    path, dropped = line.paths[row], 0
    for column in range(len(path) - 1, -1, -1):
        line.odds[column] = 1 / dropped if dropped and path[column] >= 0 else 0.0
        dropped += path[column] >= 0
    if draw:
        end = pick(line.odds, len(path), rng)
        for column in range(end + 1, len(path)):
            line.draft[0, column] = -1
    return Choice(other, end, log_share(line.odds, len(path), end))


@inner
def merge(line: Timeline, row: int, other: int, draw: bool, rng: Generator) -> Choice:
    """Append a track that starts after this one's end."""
    end, count = ends(line.paths[row])[1], len(line.paths)
    way = course(line, line.paths[row], end + 1, BACK)
    for candidate in range(count):
        start = next_column(line.paths[candidate], BACK, ON)
        follows = start > end
        line.odds[candidate] = affinity(line, way, line.paths[candidate, start]) if follows else 0.0
    if draw:
        other = pick(line.odds, count, rng)
        _exchange_tails(line, other, end)
    return Choice(other, end, log_share(line.odds, count, other))


@inner
def split(line: Timeline, row: int, other: int, end: int, draw: bool, rng: Generator) -> Choice:
    """Make a track of the rectangles beyond a weak link (eq. 28)."""
    columns = line.paths.shape[1]
    _weigh_links(line, line.paths[row], 0.0)
    if draw:
        end = pick(line.odds, columns, rng)
        _exchange_tails(line, other, end)
    return Choice(other, end, log_share(line.odds, columns, end))


@inner
def switch(line: Timeline, row: int, other: int, end: int, draw: bool, rng: Generator) -> Choice:
    """Exchange what follows a weak link with another track (eq. 29). Either part may be empty."""
    path = line.paths[row]
    count, columns = line.paths.shape
    _weigh_links(line, path, _MOST_SURPRISE / 2)
    if draw:
        end = pick(line.odds, columns, rng)
    chance = log_share(line.odds, columns, end)
    way, tail = course(line, path, end + 1, BACK), next_column(path, end, ON)
    for candidate in range(count):
        theirs = line.paths[candidate]
        their_tail = next_column(theirs, end, ON)
        odds = affinity(line, way, theirs[their_tail]) if their_tail >= 0 else _NO_LINK_ODDS
        if odds > 0:
            their_way = course(line, theirs, end + 1, BACK)
            if their_way.last >= 0 and tail >= 0:
                odds *= affinity(line, their_way, path[tail])
            else:
                real = their_tail >= 0 and (their_way.last >= 0 or tail >= 0)
                odds *= _NO_LINK_ODDS * real
        line.odds[candidate] = odds * (candidate != row)
    if draw:
        other = pick(line.odds, count, rng)
        _exchange_tails(line, other, end)
    return Choice(other, end, chance + log_share(line.odds, count, other))


@inner
def _weigh_links(line: Timeline, path: Ints, at_end: float) -> None:
    """For each column of a path, the odds of cutting after it: gaps, jumps and crowding."""
    following = -1
    for column in range(len(path) - 1, -1, -1):
        line.odds[column] = 0.0
        if path[column] < 0:
            continue
        line.odds[column] = at_end
        if following >= 0:
            a, b = line.rectangles[path[column]], line.rectangles[path[following]]
            jump = abs(a.pose[0] - b.pose[0]) / a.box[3] + abs(a.pose[3] - b.pose[3])
            surprise = 3 * (following - column - 1) + 2 * (1 - a.clarity) + (8 * jump) ** 2
            line.odds[column] = min(0.3 + surprise, _MOST_SURPRISE)
        following = column


@inner
def _exchange_tails(line: Timeline, other: int, end: int) -> None:
    for column in range(line.paths.shape[1]):
        mine, theirs = line.draft[0, column], line.paths[other, column]
        line.draft[0, column] = theirs if column > end else mine
        line.draft[1, column] = mine if column > end else theirs
