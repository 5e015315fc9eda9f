"""New rectangles for the spatial moves: mean shift in position and scale (eq. 30, fig. 5).

Each track is filtered forward and backward. Where its rectangle is missing, or is not what the
filter expects, the prediction is drawn towards foreground of the track's colours.
"""

import math

import numpy as np

from camweave.core.records import Floats, Image
from camweave.estimation.compiled import Record, Records, inner, kernel
from camweave.stages.track.mcmc.cover import Cover
from camweave.stages.track.mcmc.energy import begin
from camweave.stages.track.model import appearance, motion
from camweave.stages.track.model.foreground import BINS, SAMPLES, label_at, measure_histogram
from camweave.stages.track.model.motion import VALUE
from camweave.stages.track.model.rectangles import RECTANGLE, locate, overlap, shared_area


def infer_rectangles(
    cover: Cover, count: int, labels: Image, scale: float, rng: np.random.Generator
) -> tuple[Records, Floats]:
    """New rectangles for `count` tracks, and their embeddings. `labels` has one for each frame."""
    most = 4 * count * len(cover.times) + 1
    inferred = np.zeros(most, RECTANGLE)
    embeddings = np.empty((most, cover.embeddings.shape[1]), np.float32)
    total = _infer(cover, count, labels, scale, rng, inferred, embeddings)
    return inferred[:total], embeddings[:total]


@kernel
def _infer(
    cover: Cover,
    count: int,
    labels: Image,
    scale: float,
    rng: np.random.Generator,
    inferred: Records,
    embeddings: Floats,
) -> int:
    rectangles, state, running = cover.rectangles, cover.state, cover.embedding
    columns, total, scene, tuning = len(cover.times), 0, cover.scenes[0], cover.scenes[0].mean_shift
    for sweep in range(2 * count):
        path, backward = cover.paths[sweep // 2], sweep % 2
        last, seen, time, found = rectangles[0], 0, 0.0, 0.0
        for step in range(columns - backward):
            column = columns - 1 - step if backward else step
            index = path[column]
            if not seen:
                if index >= 0:
                    last, seen = rectangles[index], tuning.warm_up_boxes if column == 0 else 1
                    time = found = last.time
                    begin(cover, index)
                continue
            motion.predict(state, abs(cover.times[column] - time), last, scene)
            time, warm = cover.times[column], seen >= tuning.warm_up_boxes
            if index >= 0:
                found = time
                _expect(inferred[total].box, state)
                if (
                    not warm
                    or overlap(inferred[total].box, rectangles[index].box) > tuning.agreement
                ):
                    last, seen = rectangles[index], seen + 1
                    motion.update(state, last, scene)
                    appearance.update(running, cover.embeddings[index], last.visibility, scene)
                    continue
            if not warm or abs(time - found) > tuning.beyond_seconds:
                continue
            frame = rectangles[cover.spans[column, 0] : cover.spans[column, 1]]
            picture = labels[column - 1]
            for shifted in range(2):  # first the union of fragments, then the mean shift
                new = inferred[total]
                _expect(new.box, state)
                if shifted:
                    _shift(new.box, running, picture, scale, tuning, rng)
                elif not _unite(new.box, frame, tuning):
                    continue
                if measure_histogram(embeddings[total], picture, scale, new.box) < tuning.min_fill:
                    continue
                new.time, new.column, new.source, new.track = time, column, -1, -1
                new.lighting, new.dark, new.noise_scale = last.lighting, last.dark, 1.0
                locate(new, scene)
                if shifted:
                    motion.update(state, new, scene)
                total += _best_overlap(new.box, frame) < tuning.duplicate
    return total


@inner
def _expect(box: Floats, state: Record) -> None:
    for axis in range(2):
        box[axis + 2] = math.exp(state.mean[axis + 2, VALUE])
        box[axis] = state.mean[axis, VALUE] - box[axis + 2] / 2


@inner
def _best_overlap(box: Floats, frame: Records) -> float:
    best = 0.0
    for index in range(len(frame)):
        best = max(best, overlap(box, frame[index].box))
    return best


@inner
def _unite(box: Floats, frame: Records, tuning: Record) -> bool:
    """Make the box the bounds of the regions that lie mostly within it, if there are several."""
    left = top = math.inf
    right = bottom = -math.inf
    count = 0
    for index in range(len(frame)):
        part = frame[index].box
        within = shared_area(box, part) > tuning.fragment_share * part[2] * part[3]
        if within and frame[index].source >= 0:
            left, right = min(left, part[0]), max(right, part[0] + part[2])
            top, bottom = min(top, part[1]), max(bottom, part[1] + part[3])
            count += 1
    box[0], box[1], box[2], box[3] = left, top, right - left, bottom - top
    return count > 1


@inner
def _shift(
    box: Floats,
    embedding: Floats,
    labels: Image,
    scale: float,
    tuning: Record,
    rng: np.random.Generator,
) -> None:
    """Steps of mean shift in position, then one in scale, then a little noise."""
    for _ in range(2):
        total, across, down = _back_project(box, tuning.surround, embedding, labels, scale, tuning)
        if total > 0:
            box[0] += across * box[2]
            box[1] += down * box[3]
    # A scale's response is the weight inside less that of the surround: a difference of boxes.
    responses = mean_step = 0.0
    for step in range(-1, 2):
        side = tuning.scale_step**step
        inside = _back_project(box, side, embedding, labels, scale, tuning)[0]
        around = _back_project(box, side * tuning.surround, embedding, labels, scale, tuning)[0]
        response = max(inside - around, 0.0)
        responses += response
        mean_step += step * response
    growth = tuning.scale_step ** (mean_step / responses) if responses > 0 else 1.0
    for axis in range(2):
        jitter = tuning.jitter_heights * box[3] * (2 * rng.random() - 1)
        box[axis] += box[axis + 2] * (1 - growth) / 2 + jitter
        box[axis + 2] *= growth


@inner
def _back_project(
    box: Floats, side: float, embedding: Floats, labels: Image, scale: float, tuning: Record
) -> tuple[float, float, float]:
    """The mean weight over the box enlarged by `side`, and its centroid from the box's centre."""
    total = sum_across = sum_down = 0.0
    for row in range(SAMPLES):
        down = side * ((row + 0.5) / SAMPLES - 0.5)
        for column in range(SAMPLES):
            across = side * ((column + 0.5) / SAMPLES - 0.5)
            label = label_at(labels, scale, box, across + 0.5, down + 0.5)
            if label:
                weight = tuning.any_colour + embedding[BINS * (down > 0) + label - 1]
                total += weight
                sum_across += weight * across
                sum_down += weight * down
    return total / SAMPLES**2, sum_across / total, sum_down / total
