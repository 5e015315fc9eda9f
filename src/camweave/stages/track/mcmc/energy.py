"""The energy of a cover: the negative logarithm of the posterior of eq. 21.

It is a weighted sum of terms. Four belong to single tracks; the uncovered foreground and the
overlap depend only on which rectangles are in use. So a move costs what it touches.
"""

import math

from camweave.core.records import Floats, Ints
from camweave.stages.track import motion
from camweave.stages.track.compiled import Record, Records, inner, kernel
from camweave.stages.track.mcmc.cover import (
    APPEARANCE,
    LENGTH,
    MOTION,
    OVERLAP,
    TRACKS,
    UNCOVERED,
    Cover,
)
from camweave.stages.track.mcmc.foreground import GRAINS
from camweave.stages.track.mcmc.likeness import blend, forget_if_relit, freshness, unlikeness
from camweave.stages.track.rectangles import overlap, shared_area

_DOOR_SHARE = 0.3  # of the cost of starting or ending a track anywhere else
_ENDING_SHARE = 0.5  # of the cost of starting one
_ENDING_SECONDS = 1.0  # a track that is unseen for less has not quite ended
_FORBIDDEN = 1000.0  # a link between rectangles that are not neighbours
_VOUCHED_COST = 3.0
# A rectangle that mean shift made from a prediction fits it by construction, which proves nothing.
_MADE_UP_COST = 4.0
_MISFIT_COST = 16.0  # more than it earns by being covered
_BLUR_ALLOWANCE = 2.0  # a blurred box costs more through no fault of its track's
# Of parting from the online tracker: a near tie is no reason to. Chance differences in motion add
# up frame by frame, so it grows with any rate above the usual.
_OVERRULE_COST = 4.0
_USUAL_INTERVAL = 0.14
_RATE_POWER = 0.3


@inner
def follow(cover: Cover, path: Ints, terms: Floats) -> None:
    """Filter along a path and write its terms, leaving its last state and look in the cover."""
    rectangles, scene, state, look = cover.rectangles, cover.scene, cover.state, cover.look
    for term in range(len(terms)):
        terms[term] = 0
    previous = region = -1  # the latest rectangle, and the latest that the detector gave
    for column in range(len(path)):
        index = path[column]
        if index < 0:
            continue
        rectangle = rectangles[index]
        if previous < 0:
            for part in range(len(look)):
                look[part] = cover.looks[index, part] if column == 0 else 0
        if column == 0:
            motion.copy_state(state, cover.states[index])
            previous = region = index
            continue
        if previous < 0:
            motion.start(state, rectangle, scene)
            terms[TRACKS] += _DOOR_SHARE if rectangle.at_door else 1.0
        else:
            last = rectangles[previous]
            terms[MOTION] += _link(state, last, rectangle, scene)
            forget_if_relit(look, last, rectangle)
            unlike = unlikeness(look, cover.looks[index], rectangle, scene)
            terms[APPEARANCE] += freshness(rectangle.time - last.time) * unlike
        blend(look, cover.looks[index], rectangle, scene)
        terms[LENGTH] -= 1
        terms[MOTION] += _own_cost(rectangle, rectangles[index if region < 0 else region], scene)
        previous, region = index, index if rectangle.source >= 0 else region
    if previous >= 0:
        last = rectangles[previous]
        ended = min((cover.times[len(path) - 1] - last.time) / _ENDING_SECONDS, 1.0)
        terms[TRACKS] += ended * _ENDING_SHARE * (_DOOR_SHARE if last.at_door else 1.0)


@inner
def _own_cost(rectangle: Record, before: Record, scene: Record) -> float:
    """What a rectangle adds to the motion term besides its link."""
    if rectangle.source < 0:
        return float(_MADE_UP_COST - scene.usual_cost)
    as_online = rectangle.serial == before.serial and rectangle.follows == before.time
    overrules = not (as_online or math.isnan(rectangle.follows))
    usual = scene.usual_cost + _BLUR_ALLOWANCE * (rectangle.blur - 1)
    overruling = _OVERRULE_COST * max(_USUAL_INTERVAL / scene.interval, 1.0)
    return float(overruling * overrules + _MISFIT_COST * rectangle.misfit - usual)


@inner
def _link(state: Floats, last: Record, rectangle: Record, scene: Record) -> float:
    """Move the state on to a rectangle, and give the cost."""
    seconds = rectangle.time - last.time
    motion.predict(state, seconds, last, scene)
    cost = motion.motion_cost(state, rectangle, scene) + motion.gap_cost(
        seconds, last, rectangle, scene
    )
    motion.correct(state, rectangle, scene)
    if not motion.are_neighbours(last, rectangle, scene):
        return _FORBIDDEN
    if rectangle.vouched and rectangle.serial == last.serial:
        return min(cost, float(scene.usual_cost) + _VOUCHED_COST)
    return cost


@inner
def _uncovered(frame: Records, region: Record) -> float:
    """A region's worth, times the share of its foreground that no rectangle in use covers.

    A region in use covers only itself: a detector that gives two boxes means two things.
    """
    if region.track >= 0:
        return 0.0
    if region.worth <= 0 or not region.grains:
        return float(region.worth)
    left = region.grains
    for index in range(len(frame)):
        other = frame[index]
        if other.source < 0 and other.track >= 0:
            left &= ~_grains_within(region.box, other.box)
    return float(region.worth * _bits(left) / _bits(region.grains))


@inner
def _grains_within(region: Floats, box: Floats) -> int:
    row_bits = grains = 0
    for cell in range(GRAINS):
        if 0 <= region[0] + region[2] * (cell + 0.5) / GRAINS - box[0] <= box[2]:
            row_bits |= 1 << cell
    for cell in range(GRAINS):
        if 0 <= region[1] + region[3] * (cell + 0.5) / GRAINS - box[1] <= box[3]:
            grains |= row_bits << GRAINS * cell
    return grains


@inner
def _bits(bits: int) -> int:
    count = 0
    while bits:
        bits &= bits - 1
        count += 1
    return count


@inner
def _uncovered_near(frame: Records, rectangle: Record) -> float:
    """The part of the uncovered term that a rectangle can change."""
    if rectangle.source >= 0:
        return _uncovered(frame, rectangle)
    total = 0.0
    for index in range(len(frame)):
        if frame[index].source >= 0 and shared_area(frame[index].box, rectangle.box) > 0:
            total += _uncovered(frame, frame[index])
    return total


@inner
def frame_weight(scene: Record) -> float:
    """What one frame's foreground counts for. At a high rate, frames repeat each other."""
    return float((scene.interval / _USUAL_INTERVAL) ** _RATE_POWER)


@inner
def set_track(cover: Cover, index: int, track: int, weight: float) -> None:
    """Give a rectangle to a track, or to none with -1, and update the terms of its frame."""
    rectangle = cover.rectangles[index]
    if (rectangle.track >= 0) == (track >= 0):
        rectangle.track = track
        return
    frame = cover.rectangles[cover.spans[rectangle.column, 0] : cover.spans[rectangle.column, 1]]
    before = _uncovered_near(frame, rectangle)
    rectangle.track = -1
    overlaps = 0.0
    for other in range(len(frame)):
        if frame[other].track >= 0:
            overlaps += overlap(rectangle.box, frame[other].box) ** 2
    rectangle.track = track
    cover.totals[OVERLAP] += weight * (overlaps if track >= 0 else -overlaps)
    cover.totals[UNCOVERED] += weight * (_uncovered_near(frame, rectangle) - before)


@inner
def energy(cover: Cover) -> float:
    total = 0.0
    for term in range(len(cover.totals)):
        total += cover.weights[term] * cover.totals[term]
    return total


@kernel
def count_terms(cover: Cover) -> int:
    """Work out every term, and each rectangle's `track`, from `paths`. Gives the track count."""
    rectangles, weight = cover.rectangles, frame_weight(cover.scene)
    for term in range(len(cover.totals)):
        cover.totals[term] = 0
    for index in range(len(cover.states), len(rectangles)):
        rectangles[index].track = -1
        if rectangles[index].source >= 0:
            cover.totals[UNCOVERED] += weight * rectangles[index].worth
    for row in range(len(cover.paths)):
        path, empty = cover.paths[row], True
        follow(cover, path, cover.terms[row])
        for term in range(len(cover.totals)):
            cover.totals[term] += cover.terms[row, term]
        for column in range(len(path)):
            if path[column] >= 0:
                set_track(cover, path[column], row, weight)
                empty = False
        if empty:
            return row
    return len(cover.paths)


@kernel
def sum_up(cover: Cover, paths: Ints, states: Floats, looks: Floats) -> None:
    """The state and the look in which each of these paths ends."""
    for row in range(len(paths)):
        follow(cover, paths[row], cover.terms[len(cover.terms) - 1])
        motion.copy_state(states[row], cover.state)
        for part in range(len(cover.look)):
            looks[row, part] = cover.look[part]
