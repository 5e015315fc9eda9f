"""Tracks for the frames that the detector did not examine.

Such a frame repeats the last examined one, scores and sources included, with the boxes moved on.
So later stages, which weigh frames by the time between them, never take it for a miss.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats
from camweave.stages.track.parameters import DEFAULTS, TrackParameters


def carried(examined: CameraTracks, number: int, time: float, boxes: Floats) -> CameraTracks:
    """The tracks of an examined frame in a later one, where their boxes are `boxes`."""
    found = examined.detections
    if found is not None:
        took, moved = examined.sources >= 0, found.boxes.copy()
        moved[examined.sources[took]] += (boxes - examined.boxes)[took]
        found = replace(found, boxes=moved)
    return replace(
        examined,
        frame=number,
        time=time,
        boxes=boxes,
        features=np.zeros_like(examined.features),
        feature_weights=np.zeros(len(examined)),
        detections=found,
    )


class Interpolator:
    """Puts the unexamined frames back between the examined ones, as those are smoothed."""

    def __init__(self, parameters: TrackParameters = DEFAULTS) -> None:
        self._margin = parameters.side_pixels
        self._waiting: deque[tuple[int, float]] = deque()
        self._before: CameraTracks | None = None

    def skip(self, number: int, time: float) -> None:
        """Take note of a frame that was not examined."""
        self._waiting.append((number, time))

    def push(self, smoothed: list[CameraTracks]) -> list[CameraTracks]:
        """These examined frames, each after the unexamined ones that came before it."""
        frames = []
        for after in smoothed:
            while self._before is not None and self._waiting and self._waiting[0][1] < after.time:
                frames.append(_between(self._before, after, *self._waiting.popleft(), self._margin))
            frames.append(after)
            self._before = after
        return frames

    def flush(self) -> list[CameraTracks]:
        """The frames after the last examined one, in which its boxes stand."""
        last = self._before
        return [] if last is None else [carried(last, *when, last.boxes) for when in self._waiting]


def _between(
    before: CameraTracks, after: CameraTracks, number: int, time: float, margin: float
) -> CameraTracks:
    rows, columns = np.nonzero(before.ids[:, None] == after.ids)
    boxes, share = before.boxes.copy(), (time - before.time) / (after.time - before.time)
    boxes[rows] += share * (after.boxes[columns] - boxes[rows])
    # People come and go at the sides. Elsewhere they were only missed, just before or just after.
    staying, early = _is_inside(before, margin), _is_inside(after, margin)
    staying[rows], early[columns] = True, False
    tracks, count = carried(before, number, time, boxes), np.count_nonzero(early)
    total = np.count_nonzero(staying) + count
    return replace(
        tracks,
        ids=np.append(tracks.ids[staying], after.ids[early]),
        boxes=np.vstack([boxes[staying], after.boxes[early]]),
        scores=np.append(tracks.scores[staying], np.zeros(count)),
        sources=np.append(tracks.sources[staying], np.full(count, -1)),
        features=np.zeros((total, tracks.features.shape[1])),
        feature_weights=np.zeros(total),
    )


def _is_inside(tracks: CameraTracks, margin: float) -> Bools:
    left, width = tracks.boxes[:, ::2].T
    inside: Bools = (left > margin) & (left + width < tracks.size[0] - margin)
    return inside
