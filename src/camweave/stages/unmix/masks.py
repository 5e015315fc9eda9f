"""A mask for each tracked person: back-projection, then a graph cut (section 5.2)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.sparse.csgraph import connected_components

from camweave.core.errors import InputError
from camweave.core.records import Floats, Image, Ints
from camweave.estimation.boxes import grown, intersections
from camweave.stages.unmix.lda.inference import learn_owned
from camweave.stages.unmix.parameters import DEFAULTS, UnmixParameters
from camweave.stages.unmix.pixels.background import BackgroundPlate, BackgroundSampler, ReducedFrame
from camweave.stages.unmix.pixels.encoding import EncodedBatch, Patches
from camweave.stages.unmix.pixels.projection import PixelGrid, back_project
from camweave.stages.unmix.pixels.words import colours

_LEAST_PROBABILITY = 1e-4


def require_graph_cut() -> None:
    try:
        import maxflow  # noqa: F401
    except ImportError:
        raise InputError(
            "--masks: the graph cut needs PyMaxflow; install it with: pip install 'camweave[masks]'"
        ) from None


def cut(probabilities: Floats, border_cost: float) -> Ints:
    """The labels for (labels, height, width) probabilities, by alpha-expansion of a Potts model."""
    from maxflow.fastmin import aexpansion_grid

    costs = -np.log(np.maximum(probabilities, _LEAST_PROBABILITY), dtype=np.float64)
    costs[probabilities == 0] = 1e3
    borders = border_cost * (1 - np.eye(len(costs)))
    labels: Ints = aexpansion_grid(np.ascontiguousarray(np.moveaxis(costs, 0, 2)), borders, 2)
    return labels


@dataclass(frozen=True, eq=False)
class Mask:
    frame: int
    ids: Ints  # (n,)
    labels: Image  # (height, width) 0 for the background, and i + 1 for ids[i]


class Segmenter:
    """One camera's masks, a bounded batch of frames at a time. Every frame comes out, in order."""

    def __init__(self, parameters: UnmixParameters = DEFAULTS) -> None:
        self._p, self._sampler = parameters, BackgroundSampler(parameters.plate)
        self._frames: list[tuple[int, Ints, ReducedFrame]] = []  # each with its number and ids
        self._shape: tuple[int, ...] = ()  # of their whole pictures

    def push(self, frame: int, image: Image, ids: Ints, boxes: Floats) -> Iterable[Mask]:
        """Take a picture with its tracks' ids (n,) and boxes (n, 4)."""
        done: Iterable[Mask] = ()
        if self._shape != image.shape[:2]:
            done, self._sampler = self.flush(), BackgroundSampler(self._p.plate)
            self._shape = image.shape[:2]
        reduced, p = self._sampler.push(image, boxes), self._p.masks
        if len(self._frames) >= min(p.batch_bytes // reduced.image.size, p.batch_frames):
            done = self.flush()
        self._frames.append((frame, ids, replace(reduced, image=reduced.image.copy())))
        return done

    def flush(self) -> Iterable[Mask]:
        frames, self._frames = self._frames, []
        shape, p = self._shape, self._p
        if not any(len(ids) for _, ids, _ in frames):
            return (Mask(number, ids, np.zeros(shape, np.uint16)) for number, ids, _ in frames)
        plate = self._sampler.plate()
        patches = [Patches.cut(f.image, grown(f.boxes, p.masks.margin)) for _, _, f in frames]
        batch = EncodedBatch(patches, plate, p.lda)
        known = np.unique(np.concatenate([ids for _, ids, _ in frames]))
        owned = np.full((len(frames), len(known)), -1)
        for own, (_, ids, _), rows in zip(owned, frames, batch.rows, strict=True):
            own[known.searchsorted(ids)] = rows
        appearances = batch.in_all_words(learn_owned(batch.model, owned))

        def mask(number: int, ids: Ints, frame: ReducedFrame) -> Mask:
            labels = _segment(frame, appearances[known.searchsorted(ids)], plate, p)
            whole = cv2.resize(labels, shape[::-1], interpolation=cv2.INTER_NEAREST)
            return Mask(number, ids, whole)

        return (mask(*each) for each in frames)


def _segment(
    frame: ReducedFrame, appearances: Floats, plate: BackgroundPlate, p: UnmixParameters
) -> Image:
    labels = np.zeros(frame.image.shape[:2], np.uint16)
    boxes = grown(frame.boxes, p.masks.margin)
    for people, window in _groups(boxes, labels.shape):
        (y, x), image = np.ogrid[window], frame.image[window]
        pixels = PixelGrid(colours(image), plate.foreground(image, window), x + 0.5, y + 0.5)
        outer, behind = boxes[people], plate.distributions(boxes[people])
        whose = back_project(
            pixels, outer, frame.boxes[people], appearances[people], behind, p.projection
        )
        found = np.append(0, people + 1)[cut(whose, p.masks.border_cost)]
        labels[window] = np.maximum(labels[window], found)
    return labels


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
