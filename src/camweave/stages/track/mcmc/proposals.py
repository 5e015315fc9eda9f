"""What the moves share: one direction of time, and the data that drive their choices."""

import math
from typing import NamedTuple, cast

import numpy as np
from numpy.random import Generator

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import Record, Records, inner
from camweave.stages.track.model import appearance
from camweave.stages.track.model.motion import VELOCITY, seconds_between, within_gate

# Not plain integers, for each of which Numba would compile the function that it is passed to anew.
BACK, ON, NOTHING, FIRST = (cast(int, np.int64(value)) for value in (-1, 1, -1, 0))


class DirectedCover(NamedTuple):
    """A cover with its columns in one direction. Every move is written for "forward" on this.

    A move changes one or two rows. Called with `draw`, it chooses how, and writes the new rows to
    `draft`. Called without, it is told how. Either way it gives the logarithm of the chance that
    it turns these rows of `paths` into `draft`: so the same code scores a move and its reverse.
    """

    rectangles: Records
    embeddings: Floats
    states: Records
    scene: Record
    spans: Ints
    paths: Ints  # the tracks, and two empty rows
    draft: Ints  # (2, columns)
    odds: Floats  # room to work in


class Choice(NamedTuple):
    """What a move chose: the second row, the column, and the logarithm of the chance of it all."""

    other: int
    column: int
    log_chance: float


class Course(NamedTuple):
    """Where a track was last, and its velocity in pixels a second."""

    last: int  # -1 where it has no rectangle yet
    across: float
    down: float


@inner
def choose(odds: Floats, count: int, chosen: int, draw: bool, rng: Generator) -> tuple[int, float]:
    """One of the first `count` indices, by its odds, and the logarithm of its chance.

    Without `draw` it is `chosen`. Where all the odds are zero, a draw gives -1.
    """
    total = 0.0
    for index in range(count):
        total += odds[index]
    if draw:
        target, chosen = rng.random() * total, -1
        for index in range(count):
            if odds[index] > 0 and target >= 0:
                target, chosen = target - odds[index], index
    possible = 0 <= chosen < count and odds[chosen] > 0
    return chosen, math.log(odds[chosen] / total) if possible else -math.inf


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
def course(cover: DirectedCover, path: Ints, column: int, step: int) -> Course:
    """The course of a path's rectangles beyond `column`, going by `step`, as they near it."""
    column = next_column(path, column, step)
    if column < 0:
        return Course(NOTHING, 0.0, 0.0)
    index = path[column]
    if index < len(cover.states):
        mean = cover.states[index].mean
        return Course(index, mean[0, VELOCITY], mean[1, VELOCITY])
    last = far = cover.rectangles[index]
    while abs(far.time - last.time) < cover.scene.proposals.velocity_seconds:
        column = next_column(path, column, step)
        if column < 0:
            break
        far = cover.rectangles[path[column]]
    seconds = last.time - far.time
    slope = seconds / (seconds**2 + 0.01)  # shrunk, where the time is too short to tell
    return Course(index, slope * (last.pose[0] - far.pose[0]), slope * (last.pose[1] - far.pose[1]))


@inner
def affinity(cover: DirectedCover, way: Course, index: int) -> float:
    """From 0 to 1: how well a rectangle continues a course, appearance included (eq. 22, 27)."""
    last, rectangle = cover.rectangles[way.last], cover.rectangles[index]
    if not within_gate(last, rectangle, cover.scene):
        return 0.0
    seconds, tuning = seconds_between(last, rectangle, cover.scene), cover.scene.proposals
    across = rectangle.pose[0] - last.pose[0] - way.across * seconds
    down = rectangle.pose[1] - last.pose[1] - way.down * seconds
    spread = (tuning.spread_heights**2 + (tuning.spread_speed * seconds) ** 2) * last.length**2
    growth = (rectangle.pose[3] - last.pose[3]) / tuning.spread_growth
    cost = (across**2 + down**2) / spread + growth**2
    if cost < 10:  # or else appearance is not worth working out
        embeddings = cover.embeddings
        cost += appearance.cost(embeddings[way.last], embeddings[index], rectangle, cover.scene)
    return float(1 / (1 + cost) ** 2)


@inner
def uptake_odds(rectangle: Record, scene: Record) -> float:
    """How readily a rectangle outside the cover is proposed for it."""
    if rectangle.source < 0:
        return float(scene.proposals.inferred_odds)
    return float(scene.proposals.weak_odds + max(rectangle.score, 0.0))
