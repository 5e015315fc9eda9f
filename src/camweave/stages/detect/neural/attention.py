"""Where people are to be looked for in a picture, and how large they would be there."""

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.boxes import apart, sizes_of
from camweave.site.camera_model import View
from camweave.stages.detect.parameters import AttentionParameters


class SizeMap:
    """The usual size of the people found in each part of the picture."""

    def __init__(self, view: View, params: AttentionParameters) -> None:
        self._region, self._params = np.array(view.region), params
        self._sizes = np.zeros((params.size_cells, params.size_cells))

    def learn(self, boxes: Floats) -> None:
        if rate := self._params.size_rate:
            cells, sizes = self._cells(boxes), sizes_of(boxes)
            usual = self._sizes[cells]
            self._sizes[cells] = usual + np.where(usual > 0, rate, 1.0) * (sizes - usual)

    def around(self, regions: Floats) -> tuple[Floats, Floats]:
        """Boxes with room for whoever causes (n, 4) regions of motion, and those people's sizes.

        Where nobody has been found yet, a region is taken to be most of a person.
        """
        guesses = np.maximum(sizes_of(regions), 0.6 * regions[:, 3])
        guesses = np.maximum(guesses, self._params.min_size_share * self._region[2:].max())
        usual = self._sizes[self._cells(regions)]
        sizes = np.where(usual > 0, usual, guesses)
        lacking = np.maximum(sizes[:, None] * self._params.standing_sizes - regions[:, 2:], 0)
        return regions + np.hstack([-lacking / 2, lacking]), sizes

    def _cells(self, boxes: Floats) -> tuple[Ints, Ints]:
        shares = (boxes[:, :2] + boxes[:, 2:] / 2 - self._region[:2]) / self._region[2:]
        columns, rows = np.clip(shares * len(self._sizes), 0, len(self._sizes) - 1).astype(int).T
        return rows, columns


class LostBoxes:
    """The `boxes` in which someone was found a moment ago and is not now: worth more tries."""

    def __init__(self, params: AttentionParameters) -> None:
        self.boxes: Floats = np.zeros((0, 4))
        self._found: Floats = np.zeros((0, 4))
        self._since, self._params = np.zeros(0), params

    def update(self, time: float, found: Floats) -> None:
        boxes = np.vstack([self.boxes, self._found])
        since = np.append(self._since, np.full(len(self._found), time))
        lost = apart(boxes, found, self._params.lost_iou)
        lost &= time - since < self._params.lost_seconds
        self.boxes, self._since, self._found = boxes[lost], since[lost], found
