"""From many overlapping candidates to one box a person."""

import numpy as np

from camweave.core.records import Detections, Floats
from camweave.estimation.boxes import iou, overlaps, sizes_of
from camweave.stages.detect.parameters import DEFAULTS, ScanParameters

_MAX_CANDIDATES = 3000  # bounds the time that a broken network can take


def merge_candidates(
    boxes: Floats, scores: Floats, same_person_iou: float = DEFAULTS.neural.same_person_iou
) -> Detections:
    """Non-maximum suppression in which the suppressed boxes vote on where the winner lies."""
    order = np.argsort(-scores, kind="stable")[:_MAX_CANDIDATES]
    boxes, scores = boxes[order], scores[order]
    merged, best = [], []
    while len(boxes):
        same = iou(boxes[:1], boxes)[0] > same_person_iou
        same[0] = True
        votes = scores[same] ** 2
        merged.append(votes @ boxes[same] / votes.sum())
        best.append(scores[0])
        boxes, scores = boxes[~same], scores[~same]
    return Detections(np.reshape(merged, (-1, 4)), np.array(best, float))


def without_parts(found: Detections, params: ScanParameters) -> Detections:
    """A box within a clearly better one, or around it, is the same person at another scale.

    Of two in line, the further one's head shows above the nearer's. So a box whose top is a better
    one's is likely that person's too, however well it scores, and counts for less.
    """
    tops, sizes, shares = found.boxes[:, 1], sizes_of(found.boxes), overlaps(found.boxes)
    level = np.abs(tops[:, None] - tops) < params.head_sizes * np.minimum(sizes[:, None], sizes)
    doubles = level & (shares > params.head_share) & (found.scores[:, None] < found.scores)
    scores = np.where(doubles.any(1), params.double_weight, 1.0) * found.scores
    parts = (shares > params.nested_share) & (scores[:, None] < params.part_score_ratio * scores)
    return Detections(found.boxes, scores).take(~parts.any(1) & (scores >= params.min_score))
