"""The energy of a cover: the negative logarithm of the posterior of eq. 21.

It is a weighted sum of terms. Four belong to single tracks; the uncovered foreground and the
overlap depend only on which rectangles are in use. So a move costs what it touches.
"""

import math

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import Record, Records, inner, kernel
from camweave.stages.track.mcmc.cover import TERMS, Cover
from camweave.stages.track.model import appearance, motion
from camweave.stages.track.model.foreground import GRID
from camweave.stages.track.model.rectangles import overlap, shared_area

LENGTH, TRACKS, UNCOVERED, OVERLAP, APPEARANCE, MOTION = range(len(TERMS))

_FORBIDDEN = 1000.0  # a link between rectangles that are outside the gate


@inner
def begin(cover: Cover, index: int) -> None:
    """Set the cover's state and embedding to those of a track whose first rectangle this is."""
    if index < len(cover.states):
        motion.copy_state(cover.state, cover.states[index])
    else:
        motion.start(cover.state, cover.rectangles[index], cover.scenes[0])
    appearance.copy(cover.embedding, cover.embeddings[index])


@inner
def filter_path(cover: Cover, path: Ints, terms: Floats) -> None:
    """Filter along a path and write its terms, leaving its state and embedding in the cover."""
    rectangles, scene, running = cover.rectangles, cover.scenes[0], cover.embedding
    for term in range(len(terms)):
        terms[term] = 0
    previous = region = -1  # the latest rectangle, and the latest that the detector gave
    for column in range(len(path)):
        index = path[column]
        if index < 0:
            continue
        rectangle, embedding = rectangles[index], cover.embeddings[index]
        if previous < 0:
            begin(cover, index)
            if column == 0:
                previous = region = index
                continue
            appearance.forget(running)
            terms[TRACKS] += _birth_cost(rectangle, scene)
        else:
            last = rectangles[previous]
            terms[MOTION] += _link(cover.state, last, rectangle, scene)
            if last.lighting != rectangle.lighting:
                appearance.forget(running)
            novelty = min((rectangle.time - last.time) / scene.appearance.independent_seconds, 1.0)
            terms[APPEARANCE] += novelty * appearance.cost(running, embedding, rectangle, scene)
        appearance.update(running, embedding, rectangle.visibility, scene)
        terms[LENGTH] -= 1
        terms[MOTION] += _own_cost(rectangle, rectangles[index if region < 0 else region], scene)
        previous, region = index, index if rectangle.source >= 0 else region
    if previous >= 0:
        last = rectangles[previous]
        ended = min((cover.times[len(path) - 1] - last.time) / scene.energy.ending_seconds, 1.0)
        terms[TRACKS] += ended * scene.energy.ending_share * _birth_cost(last, scene)


@inner
def _birth_cost(rectangle: Record, scene: Record) -> float:
    """A track begins and ends more readily at the picture's edge, and in a doorway."""
    tuning = scene.energy
    at_edge = min(tuning.entrance_share + tuning.near_entrance * rectangle.nearness, 1.0)
    in_doorway = 1 - (1 - tuning.doorway_share) * rectangle.doorway
    return float(in_doorway * (at_edge if rectangle.at_entrance else 1.0))


@inner
def _own_cost(rectangle: Record, before: Record, scene: Record) -> float:
    """What a rectangle adds to the motion term besides its link."""
    tuning = scene.energy
    if rectangle.source < 0:
        return float(tuning.inferred_cost - scene.usual_cost)
    as_online = rectangle.serial == before.serial and rectangle.previous_time == before.time
    overrules = not (as_online or math.isnan(rectangle.previous_time))
    usual = scene.usual_cost + tuning.noise_allowance * (rectangle.noise_scale - 1)
    # Chance differences in motion add up frame by frame, so overruling costs more at a high rate.
    overruling = tuning.overrule_cost * max(tuning.usual_interval_seconds / scene.interval, 1.0)
    return float(overruling * overrules + tuning.missegmented_cost * rectangle.missegmented - usual)


@inner
def _link(state: Record, last: Record, rectangle: Record, scene: Record) -> float:
    """Move the state on to a rectangle, and give the cost."""
    seconds = rectangle.time - last.time
    motion.predict(state, motion.seconds_between(last, rectangle, scene), last, scene)
    cost = motion.cost(state, rectangle, scene) + motion.gap_cost(seconds, last, rectangle, scene)
    motion.update(state, rectangle, scene)
    if not motion.within_gate(last, rectangle, scene):
        return _FORBIDDEN
    if rectangle.hinted and rectangle.serial == last.serial:
        return min(cost, float(scene.usual_cost + scene.hints.link_cost))
    return cost


@inner
def _uncovered(frame: Records, region: Record) -> float:
    """A region's score, times the share of its foreground that no rectangle in use covers.

    A region in use covers only itself: a detector that gives two boxes means two things.
    """
    if region.track >= 0:
        return 0.0
    if region.score <= 0 or not region.occupancy:
        return float(region.score)
    left = region.occupancy
    for index in range(len(frame)):
        other = frame[index]
        if other.source < 0 and other.track >= 0:
            left &= ~_cells_within(region.box, other.box)
    return float(region.score * _bits(left) / _bits(region.occupancy))


@inner
def _cells_within(region: Floats, box: Floats) -> int:
    row_bits = occupancy = 0
    for cell in range(GRID):
        if 0 <= region[0] + region[2] * (cell + 0.5) / GRID - box[0] <= box[2]:
            row_bits |= 1 << cell
    for cell in range(GRID):
        if 0 <= region[1] + region[3] * (cell + 0.5) / GRID - box[1] <= box[3]:
            occupancy |= row_bits << GRID * cell
    return occupancy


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
    return float((scene.interval / scene.energy.usual_interval_seconds) ** scene.energy.rate_power)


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
    rectangles, weight = cover.rectangles, frame_weight(cover.scenes[0])
    for term in range(len(cover.totals)):
        cover.totals[term] = 0
    for index in range(len(cover.states), len(rectangles)):
        rectangles[index].track = -1
        if rectangles[index].source >= 0:
            cover.totals[UNCOVERED] += weight * rectangles[index].score
    for row in range(len(cover.paths)):
        path, empty = cover.paths[row], True
        filter_path(cover, path, cover.terms[row])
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
def final_states(cover: Cover, paths: Ints, states: Records, embeddings: Floats) -> None:
    """The state and the embedding in which each of these paths ends."""
    for row in range(len(paths)):
        filter_path(cover, paths[row], cover.terms[len(cover.terms) - 1])
        motion.copy_state(states[row], cover.state)
        appearance.copy(embeddings[row], cover.embedding)
