"""Data-driven Markov chain Monte Carlo over covers (Yu and Medioni, algorithm 1)."""

import math
from typing import Any

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import inner, kernel
from camweave.stages.track.mcmc import spatial_moves as spatial
from camweave.stages.track.mcmc import temporal_moves as temporal
from camweave.stages.track.mcmc.cover import Cover
from camweave.stages.track.mcmc.energy import (
    count_terms,
    energy,
    filter_path,
    frame_weight,
    set_track,
)
from camweave.stages.track.mcmc.proposals import NOTHING, Choice, DirectedCover, ends
from camweave.stages.track.parameters import SearchParameters

BIRTH, DEATH, EXTENSION, REDUCTION, MERGE, SPLIT, SWITCH = range(7)
DIFFUSION, SEGMENTATION, AGGREGATION = range(7, 10)
_TEMPORAL_REVERSES = DEATH, BIRTH, REDUCTION, EXTENSION, SPLIT, MERGE, SWITCH
REVERSE = *_TEMPORAL_REVERSES, DIFFUSION, AGGREGATION, SEGMENTATION

# A move is drawn evenly from such a list. Each is listed as often as its reverse.
TEMPORAL_MOVES = BIRTH, DEATH, EXTENSION, REDUCTION, MERGE, SPLIT, SWITCH, SWITCH, SWITCH
ALL_MOVES = *TEMPORAL_MOVES, DIFFUSION, DIFFUSION, DIFFUSION, SEGMENTATION, AGGREGATION

_DRAW, _SCORE = np.True_, np.False_


class CoverSampler:
    """Walks over the covers of fixed rectangles, changing `cover` in place."""

    def __init__(self, cover: Cover, rng: np.random.Generator) -> None:
        self.cover = cover
        self.count = count_terms(cover)
        """How many tracks there are."""
        self._rng = rng
        self._best = np.empty_like(cover.paths)
        self._draft = np.empty((2, len(cover.times)), np.int64)
        self._odds = np.empty(len(cover.paths) + len(cover.times))
        self._saved = np.empty((2, len(cover.totals)))

    def walk(self, moves: tuple[int, ...], steps: int, temperature: float = 1.0) -> int:
        """Try `steps` moves. Gives the number of tracks in the best cover on the way."""
        room = self._best, self._draft, self._odds, self._saved
        self.count, best_count = _walk(
            self.cover, self.count, np.array(moves), steps, temperature, self._rng, *room
        )
        return best_count

    def improve(self, steps: int, search: SearchParameters) -> None:
        """Leave the cover as the best that `steps` moves come upon."""
        moves = ALL_MOVES if search.spatial_moves else TEMPORAL_MOVES
        early = round(search.temporal_first * steps)
        for allowed, count in ((TEMPORAL_MOVES, early), (moves, steps - early)):
            best_count = self.walk(allowed, count, search.temperature)
            self.restore(self._best[:best_count])

    def restore(self, paths: Ints) -> None:
        """Make these the tracks."""
        self.cover.paths[: self.count] = -1
        self.cover.paths[: len(paths)] = paths
        self.count = count_terms(self.cover)


@kernel
def _walk(
    cover: Cover,
    count: int,
    moves: Ints,
    steps: int,
    temperature: float,
    rng: np.random.Generator,
    best: Ints,
    draft: Ints,
    odds: Floats,
    saved: Floats,
) -> tuple[int, int]:
    lowest, best_count = energy(cover), count
    _copy_rows(best, cover.paths, count)
    for _ in range(steps):
        move, way = moves[int(rng.random() * len(moves))], 1 if rng.random() < 0.5 else -1
        if move != BIRTH and not count:
            continue
        directed = DirectedCover(
            cover.rectangles,
            cover.embeddings,
            cover.states,
            cover.scenes[0],
            cover.spans[::way],
            cover.paths[: count + 2, ::way],
            draft[:, ::way],
            odds,
        )
        row = count if move == BIRTH else int(rng.random() * count)
        for column in range(draft.shape[1]):
            draft[0, column] = -1 if move == DEATH else cover.paths[row, column]
            draft[1, column] = -1
        other, column, forward = _move(
            directed, move, row, count + (move == BIRTH), row, count, _DRAW, rng
        )
        if forward == -math.inf or not _is_a_change(cover.paths, draft, row, other):
            continue

        # Eq. 23: accept if log u < (energy before - energy after) / T + log reverse - log forward.
        before = energy(cover)
        _exchange(cover, draft, row, other)
        _recount(cover, row, other, saved)
        after_count = count + (move in (BIRTH, SPLIT)) - (move in (DEATH, MERGE))
        needed = math.log(1 - rng.random()) + (energy(cover) - before) / temperature + forward
        if needed < 0:  # or else no reverse chance could be enough
            reverse = _move(directed, REVERSE[move], row, other, column, after_count, _SCORE, rng)
            if needed < reverse.log_chance:
                _fill_row(cover, row if move == DEATH else other, after_count, count)
                count = after_count
                if energy(cover) < lowest:
                    lowest, best_count = energy(cover), count
                    _copy_rows(best, cover.paths, count)
                continue
        _exchange(cover, draft, row, other)
        _restore_terms(cover, row, other, saved)
    return count, best_count


@inner
def _move(
    directed: DirectedCover,
    move: int,
    row: int,
    other: int,
    column: int,
    count: int,
    draw: Any,
    rng: np.random.Generator,
) -> Choice:
    """Draw or score a move on a row that was picked evenly from `count` tracks."""
    log_chance = 0.0 if move == BIRTH else -math.log(count)
    if move >= DIFFUSION:
        column, of_column = spatial.choose_column(directed, row, column, draw, rng)
        log_chance += of_column
    if move == BIRTH:
        choice = temporal.birth(directed, other, draw, rng)
    elif move == REDUCTION:
        choice = temporal.reduction(directed, row, other, column, draw, rng)
    elif move == MERGE:
        choice = temporal.merge(directed, row, other, draw, rng)
    elif move == SPLIT:
        choice = temporal.split(directed, row, other, column, draw, rng)
    elif move == SWITCH:
        choice = temporal.switch(directed, row, other, column, draw, rng)
    elif move == DIFFUSION:
        choice = spatial.diffusion(directed, row, other, column, draw, rng)
    elif move == SEGMENTATION:
        choice = spatial.segmentation(directed, row, other, column, draw, rng)
    elif move == AGGREGATION:
        choice = spatial.aggregation(directed, row, other, column, draw, rng)
    else:  # death and extension have chosen nothing but the track so far
        choice = Choice(other, ends(directed.paths[row])[1], 0.0)
    if move in (BIRTH, EXTENSION) and choice.column >= 0:
        log_chance += temporal.extension(directed, choice.column, draw, rng)
    return Choice(choice.other, choice.column, log_chance + choice.log_chance)


@inner
def _is_a_change(paths: Ints, draft: Ints, row: int, other: int) -> bool:
    """Whether the draft differs from the two rows, and keeps their anchors in the cover."""
    for anchor in (paths[row, 0], paths[other, 0]):
        if anchor >= 0 and anchor != draft[0, 0] and anchor != draft[1, 0]:
            return False
    for column in range(draft.shape[1]):
        if draft[0, column] != paths[row, column] or draft[1, column] != paths[other, column]:
            return True
    return False


@inner
def _exchange(cover: Cover, draft: Ints, row: int, other: int) -> None:
    """Swap two rows with the draft, and update the terms of the frames that this changes."""
    paths, weight = cover.paths, frame_weight(cover.scenes[0])
    for column in range(draft.shape[1]):
        old, new = (paths[row, column], paths[other, column]), (draft[0, column], draft[1, column])
        for slot in range(2):
            track = other if slot else row
            if old[slot] >= 0 and old[slot] != new[0] and old[slot] != new[1]:
                set_track(cover, old[slot], NOTHING, weight)
            if new[slot] >= 0 and new[slot] != old[slot]:
                set_track(cover, new[slot], track, weight)
            paths[track, column], draft[slot, column] = new[slot], old[slot]


@inner
def _recount(cover: Cover, row: int, other: int, saved: Floats) -> None:
    """Work out two rows' terms afresh. `saved` gets their old terms."""
    for slot in range(2):
        track = other if slot else row
        terms = cover.terms[track]
        for term in range(len(terms)):
            saved[slot, term] = terms[term]
        filter_path(cover, cover.paths[track], terms)
        for term in range(len(terms)):
            cover.totals[term] += terms[term] - saved[slot, term]


@inner
def _restore_terms(cover: Cover, row: int, other: int, saved: Floats) -> None:
    for slot in range(2):
        terms = cover.terms[other if slot else row]
        for term in range(len(terms)):
            cover.totals[term] += saved[slot, term] - terms[term]
            terms[term] = saved[slot, term]


@inner
def _fill_row(cover: Cover, emptied: int, count: int, old_count: int) -> None:
    """Where a track has gone, move the last one to its row."""
    if count >= old_count or emptied == count:
        return
    for column in range(cover.paths.shape[1]):
        index = cover.paths[count, column]
        cover.paths[emptied, column], cover.paths[count, column] = index, -1
        if index >= 0:
            cover.rectangles[index].track = emptied
    for term in range(len(cover.totals)):
        cover.terms[emptied, term], cover.terms[count, term] = cover.terms[count, term], 0.0


@inner
def _copy_rows(target: Ints, paths: Ints, count: int) -> None:
    for row in range(count):
        for column in range(paths.shape[1]):
            target[row, column] = paths[row, column]
