"""A tracker that goes by appearance alone, a batch of frames at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from camweave.core.records import Bools, CameraTracks, Detections, Floats, Image, Ints
from camweave.estimation.assignment import assign
from camweave.estimation.boxes import iou
from camweave.site.settings.unmix import UnmixSettings
from camweave.stages.unmix.background import BackgroundSampler, checksum, reduced
from camweave.stages.unmix.bags import Batch, Patches
from camweave.stages.unmix.outlines import are_loose, outlines
from camweave.stages.unmix.people import ALIKE, People, find_people
from camweave.stages.unmix.words import WORDS, divergences

_BATCH_FRAMES = 1500
_REMEMBERED = 200
# The overlaps from which boxes are pooled: a pair may well be two people, a heap is not.
_SAME_BOX, _SAME_HEAP = 0.7, 0.45
# Someone whose boxes score less than this part of the batch's good scores is a false alarm.
_GHOST = 0.6


def pool(detections: Detections, min_score: float) -> tuple[Ints, Floats]:
    """Near-identical boxes as one: the row of the best of each lot, and its mean by score."""
    boxes, scores = detections.boxes, detections.scores
    order = np.lexsort((*boxes.T, -scores))
    waiting = order[scores[order] >= min_score]
    rows, means = [], []
    while len(waiting):
        overlap = iou(boxes[waiting[:1]], boxes[waiting])[0]
        overlap[0] = 1
        same = overlap > (_SAME_HEAP if (overlap > _SAME_HEAP).sum() > 2 else _SAME_BOX)
        rows.append(waiting[0])
        means.append(np.average(boxes[waiting[same]], 0, scores[waiting[same]] + 1e-9))
        waiting = waiting[~same]
    return np.array(rows, np.int64), np.reshape(means, (-1, 4))


@dataclass(frozen=True, eq=False)
class _Held:
    boxes: CameraTracks
    patches: Patches
    stride: int
    checksum: int


class BatchTracker:
    """Gives every frame back once, in order, when its batch is full or on `flush`.

    Within a batch the order of the frames makes no difference at all. The last third of a full
    batch stays for the next, so that none is too short to learn from.
    """

    def __init__(
        self, settings: UnmixSettings, ids: Iterator[int], rng: np.random.Generator
    ) -> None:
        self._settings, self._rng = settings, rng
        self._gallery = _Gallery(ids)
        self._sampler = BackgroundSampler()
        self._held: list[_Held] = []
        self._boxes = 0

    def push(self, image: Image, boxes: CameraTracks) -> list[CameraTracks]:
        """Take a picture and its boxes, whose ids are ignored; all else about a box is kept."""
        picture, stride = reduced(image)
        self._sampler.push(picture, boxes.boxes / stride)
        patches = Patches.cut(picture, boxes.boxes / stride)
        self._held.append(_Held(boxes, patches, stride, checksum(picture)))
        self._boxes += len(boxes)
        full = self._boxes >= self._settings.batch_boxes or len(self._held) >= _BATCH_FRAMES
        return self._settle(len(self._held) - len(self._held) // 3) if full else []

    def flush(self) -> list[CameraTracks]:
        return self._settle(len(self._held))

    def _settle(self, count: int) -> list[CameraTracks]:
        busy = sorted((h for h in self._held if len(h.boxes)), key=lambda held: held.checksum)
        tracks = dict(zip(busy, self._track(busy), strict=True)) if busy else {}
        done, self._held = self._held[:count], self._held[count:]
        self._boxes = sum(len(held.boxes) for held in self._held)
        return [tracks.get(held, held.boxes) for held in done]

    def _track(self, frames: list[_Held]) -> Iterator[CameraTracks]:
        batch = Batch([held.patches for held in frames], self._sampler.background())
        people = find_people(batch, self._settings.max_people, self._rng)
        real = _real(people, np.concatenate([held.boxes.scores for held in frames]))
        appearances = batch.in_all_words(people.counts.words[real])
        ids = self._gallery.name(appearances)
        seen_in, owners = people.rows[:, real], people.owns[:, real]
        loose = are_loose(batch, seen_in, appearances)
        for held, frame_rows, rows, owns in zip(frames, batch.rows, seen_in, owners, strict=True):
            here = np.flatnonzero(rows >= 0)
            boxes = batch.model.bags.boxes[rows[here]]
            if (refit := ~owns[here] | loose).any():
                boxes[refit] = outlines(batch, rows[here], appearances[here])[refit]
            tracks = _taken(held.boxes, rows[here] - frame_rows[0], owns[here])
            yield replace(tracks, ids=ids[here], boxes=boxes * held.stride)


def _taken(given: CameraTracks, rows: Ints, owned: Bools) -> CameraTracks:
    """What came with the boxes in `rows`. Someone seen in another's box gets none of it."""
    return replace(
        given,
        scores=given.scores[rows] * owned,
        sources=np.where(owned, given.sources[rows], -1),
        features=given.features[rows] * owned[:, None],
        feature_weights=given.feature_weights[rows] * owned,
    )


def _real(people: People, scores: Floats) -> Ints:
    """The people who own boxes, and not only those that the detector doubts."""
    totals = (scores[people.rows] * people.owns).sum(0)
    return np.flatnonzero(totals > _GHOST * np.quantile(scores, 0.9) * people.owns.sum(0))


class _Gallery:
    """Joins batches: the appearances of the people seen most recently, newest first."""

    def __init__(self, ids: Iterator[int]) -> None:
        self._new_ids = ids
        self._ids: Ints = np.empty(0, np.int64)
        self._appearances: Floats = np.empty((0, WORDS))

    def name(self, appearances: Floats) -> Ints:
        """An id for each of (people, WORDS) counts: an earlier person's, if they look alike."""
        rows, known = assign(ALIKE - divergences(appearances, self._appearances))
        ids = np.zeros(len(appearances), np.int64)
        ids[rows] = self._ids[known]
        ids[ids == 0] = [next(self._new_ids) for _ in range(len(ids) - len(rows))]
        updated = appearances.astype(np.float64)
        updated[rows] += self._appearances[known] / 2
        self._ids = np.append(ids, np.delete(self._ids, known))[:_REMEMBERED]
        others = np.delete(self._appearances, known, axis=0)
        self._appearances = np.vstack([updated, others])[:_REMEMBERED]
        return ids
