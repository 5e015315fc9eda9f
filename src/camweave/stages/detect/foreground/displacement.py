"""How far a box has come. People travel; light, screens and burnt-in text change in place."""

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.boxes import iou
from camweave.estimation.compiled import compiled
from camweave.stages.detect.parameters import DisplacementParameters


class Displacements:
    """Follows boxes from frame to frame by overlap alone."""

    def __init__(self, params: DisplacementParameters) -> None:
        self._params = params
        # For each recent box: itself, the box that it began as, its furthest travel, its time.
        self._rows: Floats = np.empty((0, 10))

    def follow(self, boxes: Floats, time: float) -> tuple[Floats, Floats]:
        """The boxes with the flicker of their sizes smoothed, and how far each has ever been."""
        if not len(boxes):
            return boxes, np.empty(0)
        rows = self._rows[time - self._rows[:, 9] < self._params.lost_seconds]
        self._rows = _advance(
            np.ascontiguousarray(boxes), float(time), rows, iou(boxes, rows[:, :4]), self._params
        )
        return self._rows[: len(boxes), :4].copy(), self._rows[: len(boxes), 8].copy()


@compiled()
def _advance(
    boxes: Floats, time: float, old: Floats, overlaps: Floats, params: DisplacementParameters
) -> Floats:
    """A row for each box, and then the old rows that none continues."""
    new, left = np.zeros((len(boxes), 10)), np.ones(len(old), np.bool_)
    for n, box in enumerate(boxes):
        new[n, :4], new[n, 4:8], new[n, 9] = box, box, time
        best, most = -1, params.min_iou
        for m in range(len(old)):
            if overlaps[n, m] > most and abs(np.log(box[3] / old[m, 3])) < params.max_log_ratio:
                best, most = m, overlaps[n, m]
        if best >= 0:
            last, left[best] = old[best], False
            new[n, 4:8], new[n, 8] = last[4:8], max(last[8], _distance(last[4:8], box, params))
            for axis in range(2):
                lag = np.exp((last[9] - time) / params.smooth_seconds) * (
                    last[2 + axis] - box[2 + axis]
                )
                new[n, axis] -= lag / 2
                new[n, 2 + axis] += lag
    return np.vstack((new, old[left]))


@compiled()
def _distance(first: Floats, box: Floats, params: DisplacementParameters) -> float:
    """In heights, how far two opposite sides have both gone. One alone is a piece that joined."""
    furthest, growth = 0.0, np.inf
    for axis in range(2):
        near = box[axis] - first[axis]
        far = near + box[2 + axis] - first[2 + axis]
        if near * far > 0:
            furthest = max(furthest, min(abs(near), abs(far)) - params.jitter_pixels)
        growth = min(
            growth, np.log(max(box[2 + axis] - params.jitter_pixels, 1.0) / first[2 + axis])
        )
    return float(max(furthest / box[3], params.growth_heights * growth))
