"""From many overlapping candidates to one box a person."""

import numpy as np

from camweave.core.records import Detections, Floats
from camweave.estimation.boxes import areas, intersections, iou

_SAME_PERSON_IOU = 0.5
_NESTED_SHARE = 0.85  # of the smaller box
_CLEARLY_WORSE = 0.7  # of the other's score
_MOST_CANDIDATES = 3000


def merge_candidates(boxes: Floats, scores: Floats) -> Detections:
    """Non-maximum suppression in which the suppressed boxes vote on where the winner lies."""
    order = np.argsort(-scores, kind="stable")[:_MOST_CANDIDATES]
    boxes, scores = boxes[order], scores[order]
    merged, best = [], []
    while len(boxes):
        same = iou(boxes[:1], boxes)[0] > _SAME_PERSON_IOU
        same[0] = True
        votes = scores[same] ** 2
        merged.append(votes @ boxes[same] / votes.sum())
        best.append(scores[0])
        boxes, scores = boxes[~same], scores[~same]
    return Detections(np.reshape(merged, (-1, 4)), np.array(best, float))


def without_parts(found: Detections) -> Detections:
    """A box within a clearly better one, or around it, is the same person at another scale."""
    own = areas(found.boxes)
    nested = intersections(found.boxes, found.boxes) > _NESTED_SHARE * np.minimum(own[:, None], own)
    worse = found.scores[:, None] < _CLEARLY_WORSE * found.scores
    return found.take(np.flatnonzero(~(nested & worse).any(1)))
