"""Where people are to be looked for in a picture, and how large they would be there."""

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.boxes import apart, sizes_of
from camweave.site.camera_model import View

_CELLS = 8  # across and down
_LEARNING_RATE = 0.2
_LEAST_GUESS = 0.03  # of the picture's longer side
_STANDING = np.array([0.8, 2.0])  # room for a person, in sizes
_MEMORY_SECONDS = 5.0  # as long as a tracker waits, by default
_SAME_PLACE_IOU = 0.2


class SizeMap:
    """The usual size of the people found in each part of the picture."""

    def __init__(self, view: View) -> None:
        self._region = np.array(view.region)
        self._sizes = np.zeros((_CELLS, _CELLS))

    def learn(self, boxes: Floats) -> None:
        cells, sizes = self._cells(boxes), sizes_of(boxes)
        usual = self._sizes[cells]
        self._sizes[cells] = usual + np.where(usual > 0, _LEARNING_RATE, 1.0) * (sizes - usual)

    def around(self, regions: Floats) -> tuple[Floats, Floats]:
        """Boxes with room for whoever causes (n, 4) regions of motion, and those people's sizes.

        Where nobody has been found yet, a region is taken to be most of a person.
        """
        guesses = np.maximum(sizes_of(regions), 0.6 * regions[:, 3])
        guesses = np.maximum(guesses, _LEAST_GUESS * self._region[2:].max())
        usual = self._sizes[self._cells(regions)]
        sizes = np.where(usual > 0, usual, guesses)
        lacking = np.maximum(sizes[:, None] * _STANDING - regions[:, 2:], 0)
        return regions + np.hstack([-lacking / 2, lacking]), sizes

    def _cells(self, boxes: Floats) -> tuple[Ints, Ints]:
        shares = (boxes[:, :2] + boxes[:, 2:] / 2 - self._region[:2]) / self._region[2:]
        columns, rows = np.clip(shares * _CELLS, 0, _CELLS - 1).astype(int).T
        return rows, columns


class Missing:
    """Where someone was found a moment ago and is not now: worth a few more tries."""

    def __init__(self) -> None:
        self._boxes: Floats = np.zeros((0, 4))
        self._found: Floats = np.zeros((0, 4))
        self._since = np.zeros(0)

    def update(self, time: float, found: Floats) -> None:
        boxes = np.vstack([self._boxes, self._found])
        since = np.append(self._since, np.full(len(self._found), time))
        rows = (time - since < _MEMORY_SECONDS) & apart(boxes, found, _SAME_PLACE_IOU)
        self._boxes, self._since, self._found = boxes[rows], since[rows], found

    def besides(self, people: Floats) -> Floats:
        """Their (n, 4) boxes, but for those where one of `people` is."""
        return self._boxes[apart(self._boxes, people, 0.5)]
