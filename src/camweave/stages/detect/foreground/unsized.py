"""People from blobs, where nothing says how large a person is."""

from collections.abc import Iterator

import cv2
import numpy as np

from camweave.core.records import Floats, Size
from camweave.estimation.boxes import areas
from camweave.stages.detect.masks import Blobs, touch_edge
from camweave.stages.detect.parameters import UnsizedParameters


def whole_people(blobs: Blobs, picture: Size, params: UnsizedParameters) -> tuple[Floats, Floats]:
    """A box and a score for each body, with the pieces above and below it."""
    if not len(blobs.boxes):
        return blobs.boxes, blobs.areas
    people: list[tuple[Floats, int]] = []
    for box, area in sorted(_bodies(blobs, params.body_column), key=lambda body: -body[1]):
        taken = any(
            _takes(owner, box, area < params.piece_share * size, params) for owner, size in people
        )
        if not taken and _plausible(box, area, picture, params):
            people.append((box, area))
    boxes = np.reshape([box for box, _ in people], (-1, 4))
    room = np.maximum(params.min_width * boxes[:, 3] - boxes[:, 2], 0)
    fills = np.array([area for _, area in people]) / areas(boxes)
    return boxes + np.outer(room, (-0.5, 0, 1, 0)), np.interp(fills, (0, 1), params.scores)


def _bodies(blobs: Blobs, min_fill: float) -> Iterator[tuple[Floats, int]]:
    """The box and area of each run of well-filled columns in each blob."""
    for (left, top, width, height), outline in zip(blobs.boxes, blobs.outlines, strict=True):
        shape = np.zeros((int(height), int(width)), np.uint8)
        cv2.drawContours(shape, [outline], 0, (1,), cv2.FILLED, offset=(-int(left), -int(top)))
        filled = shape.sum(0)
        full = filled >= min_fill * filled.max()
        for start, end in np.flatnonzero(np.diff(full, prepend=0, append=0)).reshape(-1, 2):
            box = np.add(cv2.boundingRect(shape[:, start:end].copy()), (left + start, top, 0, 0))
            yield box, int(filled[start:end].sum())


def _takes(owner: Floats, box: Floats, small: bool, params: UnsizedParameters) -> bool:
    """Whether `box` is a piece of `owner`, which grows to hold it if it is above or below."""
    apart = np.abs(box[:2] + box[2:] / 2 - owner[:2] - owner[2:] / 2)
    if (apart - (box[2:] + owner[2:]) / 2 >= np.multiply(params.reach, owner[3])).any():
        return False
    if apart[0] >= owner[2] / 2:
        return small
    low = np.minimum(owner[:2], box[:2])
    owner[:] = *low, *(np.maximum(owner[:2] + owner[2:], box[:2] + box[2:]) - low)
    return True


def _plausible(box: Floats, area: int, picture: Size, params: UnsizedParameters) -> bool:
    cut = touch_edge(box[None], picture)[0]
    shaped = params.narrowest < box[2] / box[3] < (params.widest_cut if cut else params.widest)
    pixels = picture[0] * picture[1]
    sized = area > params.min_share * pixels and box[2] * box[3] < params.max_share * pixels
    return bool(shaped and sized)
