"""What the moves share: one direction of time, and the data that drive their choices."""

import math
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.track.compiled import Record, Records, constant, inner
from camweave.stages.track.mcmc.likeness import unlikeness
from camweave.stages.track.motion import VELOCITY, are_neighbours

BACK, ON, NOTHING = constant(-1), constant(1), constant(-1)

_COURSE_SECONDS = 0.5
_NEAR_HEIGHTS = 0.12
_STRAY_SPEED = 0.3  # heights a second
_NEAR_GROWTH = 0.25


class Timeline(NamedTuple):
    """A cover with its columns in one direction. Every move is written for "forward" on this.

    A move changes one or two rows. Called with `draw`, it chooses how, and writes the new rows to
    `draft`. Called without, it is told how. Either way it gives the logarithm of the chance that
    it turns these rows of `paths` into `draft`: so the same code prices a move and its reverse.
    """

    rectangles: Records
    looks: Floats
    states: Floats
    scene: Record
    spans: Ints
    paths: Ints  # the tracks, and two empty rows
    draft: Ints  # (2, columns)
    odds: Floats  # room to work in


class Choice(NamedTuple):
    """What a move chose: the second row, the column, and the logarithm of the chance of it all."""

    other: int
    column: int
    chance: float


class Course(NamedTuple):
    """Where a track was last, and its velocity in pixels a second."""

    last: int  # -1 where it has no rectangle yet
    across: float
    down: float


@inner
def pick(odds: Floats, count: int, rng: np.random.Generator) -> int:
    """One of the first `count` indices, in proportion to its odds; -1 if all are zero."""
    total = 0.0
    for index in range(count):
        total += odds[index]
    target, chosen = rng.random() * total, -1
    for index in range(count):
        if odds[index] > 0:
            chosen = index
            target -= odds[index]
            if target < 0:
                break
    return chosen


@inner
def log_share(odds: Floats, count: int, chosen: int) -> float:
    """The logarithm of the chance that `pick` gives `chosen`."""
    if not 0 <= chosen < count or odds[chosen] <= 0:
        return -math.inf
    total = 0.0
    for index in range(count):
        total += odds[index]
    return math.log(odds[chosen] / total)


@inner
def next_column(path: Ints, column: int, step: int) -> int:
    """The nearest column beyond `column`, going by `step`, that holds a rectangle; or -1."""
    column += step
    while 0 <= column < len(path):
        if path[column] >= 0:
            return column
        column += step
    return -1


@inner
def ends(path: Ints) -> tuple[int, int]:
    """The first and the last column with a rectangle; -1 for an empty path."""
    return next_column(path, NOTHING, ON), next_column(path, len(path), BACK)


@inner
def course(line: Timeline, path: Ints, column: int, step: int) -> Course:
    """The course of a path's rectangles beyond `column`, going by `step`, as they near it."""
    column = next_column(path, column, step)
    if column < 0:
        return Course(NOTHING, 0.0, 0.0)
    index = path[column]
    if index < len(line.states):
        return Course(index, line.states[index, 0, VELOCITY], line.states[index, 1, VELOCITY])
    last = far = line.rectangles[index]
    while abs(far.time - last.time) < _COURSE_SECONDS:
        column = next_column(path, column, step)
        if column < 0:
            break
        far = line.rectangles[path[column]]
    seconds = last.time - far.time
    slope = seconds / (seconds**2 + 0.01)  # shrunk, where the time is too short to tell
    return Course(index, slope * (last.pose[0] - far.pose[0]), slope * (last.pose[1] - far.pose[1]))


@inner
def affinity(line: Timeline, way: Course, index: int) -> float:
    """From 0 to 1: how well a rectangle continues a course, in motion and looks (eq. 22, 27)."""
    last, rectangle = line.rectangles[way.last], line.rectangles[index]
    if not are_neighbours(last, rectangle, line.scene):
        return 0.0
    seconds = rectangle.time - last.time
    across = rectangle.pose[0] - last.pose[0] - way.across * seconds
    down = rectangle.pose[1] - last.pose[1] - way.down * seconds
    spread = (_NEAR_HEIGHTS**2 + (_STRAY_SPEED * seconds) ** 2) * last.box[3] ** 2
    cost = (across**2 + down**2) / spread + ((rectangle.pose[3] - last.pose[3]) / _NEAR_GROWTH) ** 2
    if cost < 10:
        cost += unlikeness(line.looks[way.last], line.looks[index], rectangle, line.scene)
    return float(1 / (1 + cost) ** 2)


@inner
def appeal(rectangle: Record) -> float:
    """How much a rectangle outside the cover asks to be in it."""
    return 0.3 if rectangle.source < 0 else float(0.05 + max(rectangle.worth, 0.0))
