"""From many overlapping candidates to one box a person."""

import numpy as np

from camweave.maths.boxes import iou
from camweave.records import Detections, Floats

_SAME_PERSON_IOU = 0.5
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
