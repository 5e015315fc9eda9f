"""People from blobs, where nothing says how large a person is."""

from collections.abc import Iterator

import cv2
import numpy as np

from camweave.core.records import Floats, Size
from camweave.estimation.boxes import areas
from camweave.stages.detect.foreground.blobs import Blobs

_LEAST_SHARE, _MOST_SHARE = 0.001, 0.35  # of the picture
_BODY_COLUMN = 0.25  # of the fullest column; a shadow on the floor fills less
_REACH = 0.3, 0.15  # how far beside and above a body its other pieces lie, in its heights
_PIECE_SHARE = 0.35  # of the area of the body beside it
_SCORES = 0.55, 0.65  # for an empty and a full box
# Widths, in heights:
_NARROWEST = 0.15  # narrower is the gap of a door
_WIDEST = 2.0  # wider is a shadow or a line of text; from above, people lie any way round
_WIDEST_CUT = 1.2  # at the picture's edge
_LEAST_WIDTH = 0.35  # with room for arms and stride


def whole_people(blobs: Blobs, picture: Size) -> tuple[Floats, Floats]:
    """A box and a score for each body, with the pieces above and below it."""
    if not len(blobs.boxes):
        return blobs.boxes, blobs.areas
    people: list[tuple[Floats, int]] = []
    for box, area in sorted(_bodies(blobs), key=lambda body: -body[1]):
        taken = any(_takes(owner, box, area < _PIECE_SHARE * size) for owner, size in people)
        if not taken and _plausible(box, area, picture):
            people.append((box, area))
    boxes = np.reshape([box for box, _ in people], (-1, 4))
    room = np.maximum(_LEAST_WIDTH * boxes[:, 3] - boxes[:, 2], 0)
    fills = np.array([area for _, area in people]) / areas(boxes)
    return boxes + np.outer(room, (-0.5, 0, 1, 0)), np.interp(fills, (0, 1), _SCORES)


def _bodies(blobs: Blobs) -> Iterator[tuple[Floats, int]]:
    """The box and area of each run of well-filled columns in each blob."""
    for (left, top, width, height), outline in zip(blobs.boxes, blobs.outlines, strict=True):
        shape = np.zeros((int(height), int(width)), np.uint8)
        cv2.drawContours(shape, [outline], 0, (1,), cv2.FILLED, offset=(-int(left), -int(top)))
        filled = shape.sum(0)
        full = filled >= _BODY_COLUMN * filled.max()
        for start, end in np.flatnonzero(np.diff(full, prepend=0, append=0)).reshape(-1, 2):
            box = np.add(cv2.boundingRect(shape[:, start:end].copy()), (left + start, top, 0, 0))
            yield box, int(filled[start:end].sum())


def _takes(owner: Floats, box: Floats, small: bool) -> bool:
    """Whether `box` is a piece of `owner`, which grows to hold it if it is above or below."""
    apart = np.abs(box[:2] + box[2:] / 2 - owner[:2] - owner[2:] / 2)
    if (apart - (box[2:] + owner[2:]) / 2 >= np.multiply(_REACH, owner[3])).any():
        return False
    if apart[0] >= owner[2] / 2:
        return small
    low = np.minimum(owner[:2], box[:2])
    owner[:] = *low, *(np.maximum(owner[:2] + owner[2:], box[:2] + box[2:]) - low)
    return True


def _plausible(box: Floats, area: int, picture: Size) -> bool:
    cut = box[:2].min() <= 1 or (box[:2] + box[2:] >= np.subtract(picture, 1)).any()
    shaped = _NARROWEST < box[2] / box[3] < (_WIDEST_CUT if cut else _WIDEST)
    pixels = picture[0] * picture[1]
    sized = area > _LEAST_SHARE * pixels and box[2] * box[3] < _MOST_SHARE * pixels
    return bool(shaped and sized)
