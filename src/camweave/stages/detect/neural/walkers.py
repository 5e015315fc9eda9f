"""Which of a camera's tracks have walked, and which are walking now."""

import math
from dataclasses import dataclass

import numpy as np

from camweave.core.records import CameraTracks, Floats
from camweave.estimation.boxes import sizes_of

_WALK_SIZES = 1.5
_STEP_SIZES = 0.3
_STEP_SECONDS = 2.0  # someone is walking for this long after a step


@dataclass
class _Way:
    first: Floats  # the middle of the track's first box
    last: Floats  # and where its last step ended
    stepped: float = -math.inf
    walked: bool = False


class Walkers:
    def __init__(self) -> None:
        self.arrived: Floats = np.zeros((0, 4))
        """The boxes of those who have walked at some time."""
        self.passing: Floats = np.zeros((0, 4))
        self._ways: dict[int, _Way] = {}

    def follow(self, tracks: CameraTracks) -> None:
        boxes, ways = tracks.boxes, {}
        middles = boxes[:, :2] + boxes[:, 2:] / 2
        for track, middle, size in zip(tracks.ids.tolist(), middles, sizes_of(boxes), strict=True):
            way = ways[track] = self._ways.get(track) or _Way(middle, middle)
            if math.dist(middle, way.last) > _STEP_SIZES * size:
                way.last, way.stepped = middle, tracks.time
                way.walked |= math.dist(middle, way.first) > _WALK_SIZES * size
        self._ways = ways
        stepped = np.array([way.stepped for way in ways.values()])
        self.arrived = boxes[np.array([way.walked for way in ways.values()], bool)]
        self.passing = boxes[tracks.time - stepped < _STEP_SECONDS]
