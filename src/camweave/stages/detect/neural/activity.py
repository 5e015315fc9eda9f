"""Which of a camera's tracks have walked, and which are walking now."""

import math
from dataclasses import dataclass

import numpy as np

from camweave.core.records import CameraTracks, Floats
from camweave.estimation.boxes import sizes_of
from camweave.stages.detect.parameters import ActivityParameters


@dataclass
class _Movement:
    first: Floats  # the centre of the track's first box
    last: Floats  # and where its last step ended
    stepped: float = -math.inf
    walked: bool = False


class TrackActivity:
    def __init__(self, params: ActivityParameters) -> None:
        self.walked: Floats = np.zeros((0, 4))  # the boxes of those who have at some time
        self.walking: Floats = np.zeros((0, 4))
        self._followed: dict[int, _Movement] = {}
        self._params = params

    def follow(self, tracks: CameraTracks) -> None:
        boxes, followed = tracks.boxes, {}
        centres = boxes[:, :2] + boxes[:, 2:] / 2
        for track, centre, size in zip(tracks.ids.tolist(), centres, sizes_of(boxes), strict=True):
            own = followed[track] = self._followed.get(track) or _Movement(centre, centre)
            if math.dist(centre, own.last) > self._params.step_sizes * size:
                own.last, own.stepped = centre, tracks.time
                own.walked |= math.dist(centre, own.first) > self._params.walk_sizes * size
        self._followed = followed
        stepped = np.array([own.stepped for own in followed.values()])
        self.walked = boxes[np.array([own.walked for own in followed.values()], bool)]
        self.walking = boxes[tracks.time - stepped < self._params.step_seconds]
