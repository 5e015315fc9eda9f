"""New rectangles for the spatial moves: mean shift in position and scale (eq. 30, fig. 5).

Each track is filtered forward and backward. Where its rectangle is missing, or is not what the
filter expects, the prediction is drawn towards foreground of the track's colours.
"""

import math

import numpy as np

from camweave.core.records import Floats, Image
from camweave.stages.track import motion
from camweave.stages.track.compiled import Record, Records, inner, kernel
from camweave.stages.track.mcmc.cover import Cover
from camweave.stages.track.mcmc.foreground import BINS, SAMPLES, label_at, measure_look
from camweave.stages.track.mcmc.likeness import blend
from camweave.stages.track.motion import VALUE
from camweave.stages.track.rectangles import RECTANGLE, overlap, place, shared_area

_AGREEMENT = 0.7  # the overlap with the prediction above which a rectangle is left alone
_SAME = 0.9  # the overlap above which a new rectangle adds nothing to one that is there
_BEYOND_SECONDS = 1.0  # how far past its last region a track is followed
_LEAST_FILL = 0.15
_SURROUND = 1.3  # the side of the window that is searched, in sides of the rectangle
_SCALE_STEP = 1.1
_ANY_COLOUR = 0.05  # the weight of foreground whose colour the track has never shown
_JITTER = 0.01  # heights
_FRAGMENT_SHARE = 0.6
_MADE_UP_BLUR = 1.3
_WARM_UP = 2


def propose_rectangles(
    cover: Cover, count: int, labels: Image, scale: float, region: Floats, rng: np.random.Generator
) -> tuple[Records, Floats]:
    """New rectangles and their looks. `labels` is (columns - 1, height, width)."""
    most = 4 * count * len(cover.times) + 1
    made = np.zeros(most, RECTANGLE)
    looks = np.empty((most, cover.looks.shape[1]), np.float32)
    total = _propose(cover, count, labels, scale, region, rng, made, looks)
    return made[:total], looks[:total]


@kernel
def _propose(
    cover: Cover,
    count: int,
    labels: Image,
    scale: float,
    region: Floats,
    rng: np.random.Generator,
    made: Records,
    looks: Floats,
) -> int:
    rectangles, scene, state, look = cover.rectangles, cover.scene, cover.state, cover.look
    columns, total = len(cover.times), 0
    for sweep in range(2 * count):
        path, backward = cover.paths[sweep // 2], sweep % 2
        last, seen, time, found = rectangles[0], 0, 0.0, 0.0
        for step in range(columns - backward):
            column = columns - 1 - step if backward else step
            index = path[column]
            if not seen:
                if index >= 0:
                    last, seen = rectangles[index], _WARM_UP if column == 0 else 1
                    time = found = last.time
                    _begin(cover, index)
                continue
            motion.predict(state, abs(cover.times[column] - time), last, scene)
            time = cover.times[column]
            new = made[total]
            _expect(new, state, time, column)
            if index >= 0 and (
                seen < _WARM_UP or overlap(new.box, rectangles[index].box) > _AGREEMENT
            ):
                last, seen, found = rectangles[index], seen + 1, time
                motion.correct(state, last, scene)
                blend(look, cover.looks[index], last, scene)
                continue
            found = time if index >= 0 else found
            if seen < _WARM_UP or abs(time - found) > _BEYOND_SECONDS:
                continue
            frame = rectangles[cover.spans[column, 0] : cover.spans[column, 1]]
            for kind in range(2):
                new = made[total]
                _expect(new, state, time, column)
                if kind == 1:
                    _shift(new.box, look, labels[column - 1], scale, rng)
                elif not _unite(new.box, frame):
                    continue
                if measure_look(looks[total], labels[column - 1], scale, new.box) < _LEAST_FILL:
                    continue
                place(new, region)
                new.lighting, new.dark = last.lighting, last.dark
                if kind == 1:
                    motion.correct(state, new, scene)
                total += _is_new(new, frame)
    return total


@inner
def _begin(cover: Cover, index: int) -> None:
    if index < len(cover.states):
        motion.copy_state(cover.state, cover.states[index])
    else:
        motion.start(cover.state, cover.rectangles[index], cover.scene)
    for part in range(len(cover.look)):
        cover.look[part] = cover.looks[index, part]


@inner
def _expect(new: Record, state: Floats, time: float, column: int) -> None:
    new.time, new.column, new.source, new.track = time, column, -1, -1
    new.blur, new.clarity = _MADE_UP_BLUR, 0.0
    for axis in range(2):
        new.box[axis + 2] = math.exp(state[axis + 2, VALUE])
        new.box[axis] = state[axis, VALUE] - new.box[axis + 2] / 2


@inner
def _is_new(new: Record, frame: Records) -> bool:
    nearest = 0.0
    for index in range(len(frame)):
        nearest = max(nearest, overlap(new.box, frame[index].box))
    return nearest < _SAME


@inner
def _unite(box: Floats, frame: Records) -> bool:
    """Make the box the bounds of the regions that lie mostly within it, if there are several."""
    left = top = math.inf
    right = bottom = -math.inf
    count = 0
    for index in range(len(frame)):
        part = frame[index].box
        if (
            frame[index].source >= 0
            and shared_area(box, part) > _FRAGMENT_SHARE * part[2] * part[3]
        ):
            left, right = min(left, part[0]), max(right, part[0] + part[2])
            top, bottom = min(top, part[1]), max(bottom, part[1] + part[3])
            count += 1
    box[0], box[1], box[2], box[3] = left, top, right - left, bottom - top
    return count > 1


@inner
def _shift(
    box: Floats, look: Floats, labels: Image, scale: float, rng: np.random.Generator
) -> None:
    """Steps of mean shift in position, then one in scale, then a little noise."""
    for _ in range(2):
        total, across, down = _back_project(box, _SURROUND, look, labels, scale)
        if total > 0:
            box[0] += across * box[2]
            box[1] += down * box[3]
    # A scale's response is the weight inside less that of the surround: a difference of boxes.
    responses = mean_step = 0.0
    for step in range(-1, 2):
        side = _SCALE_STEP**step
        inside = _back_project(box, side, look, labels, scale)[0]
        response = max(inside - _back_project(box, side * _SURROUND, look, labels, scale)[0], 0.0)
        responses += response
        mean_step += step * response
    growth = _SCALE_STEP ** (mean_step / responses) if responses > 0 else 1.0
    for axis in range(2):
        jitter = _JITTER * box[3] * (2 * rng.random() - 1)
        box[axis] += box[axis + 2] * (1 - growth) / 2 + jitter
        box[axis + 2] *= growth


@inner
def _back_project(
    box: Floats, side: float, look: Floats, labels: Image, scale: float
) -> tuple[float, float, float]:
    """The mean weight over the box enlarged by `side`, and its centroid from the box's centre."""
    total = sum_across = sum_down = 0.0
    for row in range(SAMPLES):
        down = side * ((row + 0.5) / SAMPLES - 0.5)
        for column in range(SAMPLES):
            across = side * ((column + 0.5) / SAMPLES - 0.5)
            label = label_at(labels, scale, box, across + 0.5, down + 0.5)
            if label:
                weight = _ANY_COLOUR + look[BINS * (down > 0) + label - 1]
                total += weight
                sum_across += weight * across
                sum_down += weight * down
    return total / SAMPLES**2, sum_across / total, sum_down / total
