"""A tracker that goes by appearance alone, a batch of frames at a time."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from camweave.core.records import Bools, CameraTracks, Detections, Floats, Image, Ints
from camweave.estimation.boxes import iou
from camweave.site.settings.unmix import UnmixSettings
from camweave.stages.unmix.parameters import DEFAULTS, UnmixParameters
from camweave.stages.unmix.people.memory import ColourMemory
from camweave.stages.unmix.people.outlines import are_loose, outlines
from camweave.stages.unmix.people.selection import find_people
from camweave.stages.unmix.pixels.background import BackgroundSampler
from camweave.stages.unmix.pixels.encoding import EncodedBatch, Patches


def pool(
    detections: Detections, min_score: float, parameters: UnmixParameters = DEFAULTS
) -> tuple[Ints, Floats]:
    """Near-identical boxes as one: the row of the best of each cluster, and its mean by score."""
    boxes, scores, p = detections.boxes, detections.scores, parameters.batch
    order = np.lexsort((*boxes.T, -scores))
    waiting = order[scores[order] >= min_score]
    rows, means = [], []
    while len(waiting):
        overlap = iou(boxes[waiting[:1]], boxes[waiting])[0]
        overlap[0] = 1
        same = overlap > (p.cluster_iou if (overlap > p.cluster_iou).sum() > 2 else p.pair_iou)
        rows.append(waiting[0])
        means.append(np.average(boxes[waiting[same]], 0, scores[waiting[same]] + 1e-9))
        waiting = waiting[~same]
    return np.array(rows, np.int64), np.reshape(means, (-1, 4))


@dataclass(frozen=True, eq=False)
class _BatchFrame:
    given: CameraTracks
    patches: Patches
    stride: int
    checksum: int


class BatchTracker:
    """Gives every frame back once, in order, when its batch is full or on `flush`.

    Within a batch the order of the frames makes no difference at all.
    """

    def __init__(
        self,
        settings: UnmixSettings,
        ids: Iterator[int],
        rng: np.random.Generator,
        parameters: UnmixParameters = DEFAULTS,
    ) -> None:
        self._settings, self._new_ids, self._rng, self._p = settings, ids, rng, parameters
        self._memory = ColourMemory(parameters.remembered_people)
        self._sampler = BackgroundSampler(parameters.plate)
        self._frames: list[_BatchFrame] = []
        self._boxes = 0

    def push(self, image: Image, boxes: CameraTracks) -> list[CameraTracks]:
        """Take a picture and its boxes, whose ids are ignored; all else about a box is kept."""
        reduced = self._sampler.push(image, boxes.boxes)
        patches = Patches.cut(reduced.image, reduced.boxes)
        self._frames.append(_BatchFrame(boxes, patches, reduced.stride, reduced.checksum))
        self._boxes += len(boxes)
        count, p = len(self._frames), self._p.batch
        full = self._boxes >= self._settings.batch_boxes or count >= p.most_frames
        return self._release(count - int(p.overlap * count)) if full else []

    def flush(self) -> list[CameraTracks]:
        return self._release(len(self._frames))

    def _release(self, count: int) -> list[CameraTracks]:
        """Track all the frames, and give the first `count`."""
        busy = sorted((f for f in self._frames if len(f.given)), key=lambda frame: frame.checksum)
        tracks = dict(zip(busy, self._track(busy), strict=True)) if busy else {}
        done, self._frames = self._frames[:count], self._frames[count:]
        self._boxes = sum(len(frame.given) for frame in self._frames)
        return [tracks.get(frame, frame.given) for frame in done]

    def _track(self, frames: list[_BatchFrame]) -> Iterator[CameraTracks]:
        p = self._p
        batch = EncodedBatch([frame.patches for frame in frames], self._sampler.plate(), p.lda)
        found = find_people(batch, self._settings.max_people, self._rng, p.selection)
        scores = np.concatenate([frame.given.scores for frame in frames])
        least = p.batch.least_score * np.quantile(scores, p.batch.good_quantile)
        found = found.take((scores[found.rows] * found.owns).sum(0) > least * found.owns.sum(0))
        ids = self._identify(found.appearances)
        loose = are_loose(batch, found.rows, found.appearances, p)
        for frame, own, rows, owns in zip(frames, batch.rows, found.rows, found.owns, strict=True):
            here = np.flatnonzero(rows >= 0)
            boxes = batch.boxes[rows[here]]
            if (refit := ~owns[here] | loose).any():
                boxes[refit] = outlines(batch, rows[here], found.appearances[here], p)[refit]
            tracks = _taken(frame.given, rows[here] - own[0], owns[here])
            yield replace(tracks, ids=ids[here], boxes=boxes * frame.stride)

    def _identify(self, appearances: Floats) -> Ints:
        """An id for each of (people, WORDS) counts: that of a look-alike in an earlier batch."""
        ids = self._memory.match(appearances, self._p.selection.same_divergence)
        ids[ids == 0] = [next(self._new_ids) for _ in range((ids == 0).sum())]
        self._memory.learn(ids, appearances, self._p.batch.retention)
        return ids


def _taken(given: CameraTracks, rows: Ints, owned: Bools) -> CameraTracks:
    """What came with the boxes in `rows`. Someone seen in another's box gets none of it."""
    return replace(
        given,
        scores=given.scores[rows] * owned,
        sources=np.where(owned, given.sources[rows], -1),
        features=given.features[rows] * owned[:, None],
        feature_weights=given.feature_weights[rows] * owned,
    )
