"""A mask for each tracked person: back-projection, then a graph cut (section 5.2)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import cv2
import numpy as np
from scipy.sparse.csgraph import connected_components

from camweave.core.errors import InputError
from camweave.core.records import Floats, Image, Ints
from camweave.estimation.boxes import intersections
from camweave.stages.unmix.background import Background, BackgroundSampler, reduced
from camweave.stages.unmix.bags import Batch, Patches
from camweave.stages.unmix.inference import learn_owned
from camweave.stages.unmix.projection import Cast, Pixels, back_project
from camweave.stages.unmix.words import colours

_BATCH_BYTES = 100_000_000
_BATCH_FRAMES = 300
_MARGIN = np.array([0.25, 0.08])  # of a box's sides: hands and feet stick out
BORDER_COST = 1.8  # nats for each pair of neighbouring pixels with different labels
_LEAST_PROBABILITY = 1e-4


def require_graph_cut() -> None:
    try:
        import maxflow  # noqa: F401
    except ImportError:
        raise InputError(
            "--masks: the graph cut needs PyMaxflow; install it with: pip install 'camweave[masks]'"
        ) from None


def cut(probabilities: Floats) -> Ints:
    """The labels for (labels, height, width) probabilities under a Potts model."""
    from maxflow.fastmin import aexpansion_grid

    costs = -np.log(np.maximum(probabilities, _LEAST_PROBABILITY), dtype=np.float64)
    costs[probabilities == 0] = 1e3
    borders = BORDER_COST * (1 - np.eye(len(costs)))
    labels: Ints = aexpansion_grid(np.ascontiguousarray(np.moveaxis(costs, 0, 2)), borders, 2)
    return labels


@dataclass(frozen=True, eq=False)
class Mask:
    frame: int
    ids: Ints  # (n,)
    labels: Image  # (height, width) 0 for the background, and i + 1 for ids[i]


@dataclass(frozen=True, eq=False)
class _Held:
    frame: int
    ids: Ints
    boxes: Floats  # in the reduced picture
    picture: Image
    shape: tuple[int, ...]  # of the whole picture


class Segmenter:
    """One camera's masks, a bounded batch of frames at a time. Every frame comes out, in order."""

    def __init__(self) -> None:
        self._sampler = BackgroundSampler()
        self._held: list[_Held] = []

    def push(self, frame: int, image: Image, ids: Ints, boxes: Floats) -> Iterable[Mask]:
        """Take a picture with its tracks' ids (n,) and boxes (n, 4)."""
        done: Iterable[Mask] = ()
        if self._held and self._held[0].shape != image.shape:
            done, self._sampler = self.flush(), BackgroundSampler()
        picture, stride = reduced(image)
        self._sampler.push(picture, boxes / stride)
        if len(self._held) >= min(_BATCH_BYTES // picture.size, _BATCH_FRAMES):
            done = self.flush()
        self._held.append(_Held(frame, ids, boxes / stride, picture.copy(), image.shape))
        return done

    def flush(self) -> Iterable[Mask]:
        frames, self._held = self._held, []
        if not any(len(held.ids) for held in frames):
            return (Mask(h.frame, h.ids, np.zeros(h.shape[:2], np.uint16)) for h in frames)
        background = self._sampler.background()
        patches = [Patches.cut(held.picture, _grown(held.boxes)) for held in frames]
        batch = Batch(patches, background)
        known = np.unique(np.concatenate([held.ids for held in frames]))
        owned = np.full((len(frames), len(known)), -1)
        for own, held, rows in zip(owned, frames, batch.rows, strict=True):
            own[np.searchsorted(known, held.ids)] = rows
        appearances = batch.in_all_words(learn_owned(batch.model, owned).words)
        return (
            _mask(held, appearances[np.searchsorted(known, held.ids)], background)
            for held in frames
        )


def _mask(held: _Held, appearances: Floats, background: Background) -> Mask:
    labels = np.zeros(held.picture.shape[:2], np.uint16)
    boxes = _grown(held.boxes)
    for people, window in _groups(boxes, labels.shape):
        y, x = np.ogrid[window]
        picture = held.picture[window]
        pixels = Pixels(colours(picture), background.changed(picture, window), x + 0.5, y + 0.5)
        cast = Cast(boxes[people], appearances[people], background.distributions(boxes[people]))
        found = np.append(0, people + 1)[cut(back_project(pixels, cast, held.boxes[people]))]
        labels[window] = np.maximum(labels[window], found)
    whole = cv2.resize(labels, held.shape[1::-1], interpolation=cv2.INTER_NEAREST)
    return Mask(held.frame, held.ids, whole)


def _grown(boxes: Floats) -> Floats:
    margins = _MARGIN * boxes[:, 2:]
    return np.hstack([boxes[:, :2] - margins, boxes[:, 2:] + 2 * margins])


def _groups(boxes: Floats, shape: tuple[int, ...]) -> Iterator[tuple[Ints, tuple[slice, slice]]]:
    """The people whose boxes hang together, and the part of the picture that they span."""
    if not len(boxes):
        return
    count, group_of = connected_components(intersections(boxes, boxes) > 0)
    for group in range(count):
        people = np.flatnonzero(group_of == group)
        corners = np.vstack([boxes[people, :2], boxes[people, :2] + boxes[people, 2:]])
        corners = corners.clip(0, shape[::-1]).round().astype(int)
        (left, top), (right, bottom) = corners.min(0), corners.max(0)
        if right - left > 1 and bottom - top > 1:
            yield people, (slice(top, bottom), slice(left, right))
