"""Telling a poster, a coat or a cone from someone who keeps still.

The network cannot. But a living person shows micro-motion: their pixels change now and then while
those around them do not. A thing's change only with them, in other light or behind a passer-by.
"""

from dataclasses import dataclass, replace

import numpy as np

from camweave.core.records import Bools, CameraTracks, Detections, Floats, Frame, Image
from camweave.estimation.boxes import apart, intersections, iou, sizes_of
from camweave.stages.detect.neural.activity import TrackActivity
from camweave.stages.detect.neural.patches import PatchChange, compare_patches, cut_patch, with_rim
from camweave.stages.detect.parameters import NeuralParameters


@dataclass
class _StillBox:
    box: Floats
    patch: Floats
    found: float
    moved: float  # when it last showed micro-motion
    unchanged: float  # when the picture last matched the patch
    seen: float
    person_seconds: float | None  # from `moved` until it is a thing; None while unproven


class StaticObjectFilter:
    """Weighs down boxes that show no life, and drops them in the end."""

    def __init__(self, still_seconds: float, params: NeuralParameters) -> None:
        self._neural, self._params = params, params.static
        self._still_seconds = max(still_seconds, params.static.unproven_seconds)
        self._activity = TrackActivity(params.activity)
        self._still: list[_StillBox] = []
        self._last: Floats = np.zeros((0, 4))

    def filter(
        self, frame: Frame, tracks: CameraTracks | None, found: Detections, moving: Bools
    ) -> Detections:
        """The boxes just found, less the things. `moving` marks those that hold motion."""
        assert frame.image is not None
        image, time, neural, params = frame.image, frame.time, self._neural, self._params
        if tracks is not None:
            self._activity.follow(tracks)
        self._forget(time)
        strong, walking = found.scores >= neural.follow_score, self._activity.walking
        places = np.reshape([still.box for still in self._still], (-1, 4))
        near = strong[:, None] & (iou(found.boxes, places) > neural.same_person_iou)
        matches = [self._match(image, row) for row in near]
        unknown = np.array([match is None for match in matches], bool)
        passing = found.boxes[unknown & moving & (found.scores >= neural.confident_score)]
        passing = np.vstack([passing, walking])
        steady = ~moving | ~apart(found.boxes, self._last, params.steady_iou)
        steady &= strong & apart(found.boxes, walking, neural.same_person_iou)
        self._last, weights = found.boxes, np.ones(len(found))
        for row, (box, match) in enumerate(zip(found.boxes, matches, strict=True)):
            if match:
                still, change = match
                self._judge(still, change, time, passing)
                unchanged = change.inside < params.micro_motion_share
                weights[row] = self._weight(still, time, unchanged or not moving[row])
            elif steady[row]:
                patch, seconds = cut_patch(image, box), self._person_seconds(box)
                self._still.append(_StillBox(box, patch, time, time, time, time, seconds))
                weights[row] = self._weight(self._still[-1], time, not moving[row])
        vacant = np.vstack([found.boxes[weights == 0], self._left(image, tracks, found, places)])
        return replace(found, scores=found.scores * weights, vacant=vacant).take(weights > 0)

    def _left(
        self, image: Image, tracks: CameraTracks | None, found: Detections, places: Floats
    ) -> Floats:
        """The boxes of unseen tracks whose place, in plain view, looks nothing like it did."""
        if tracks is None or (tracks.sources >= 0).all():
            return np.zeros((0, 4))
        unseen = tracks.boxes[tracks.sources < 0]
        unseen = unseen[~intersections(unseen, found.boxes).any(1)]
        near = iou(unseen, places) > self._neural.same_person_iou
        return unseen[[bool(row.any()) and self._match(image, row) is None for row in near]]

    def _forget(self, time: float) -> None:
        factor, (least, most) = self._params.memory_factor, self._params.memory_seconds
        recent = [
            still
            for still in self._still
            if time - still.seen < min(max(factor * (still.seen - still.found), least), most)
        ]
        self._still = sorted(recent, key=lambda still: still.seen)[-self._params.max_boxes :]

    def _match(self, image: Image, near: Bools) -> tuple[_StillBox, PatchChange] | None:
        """The least changed of the `near` still boxes; of those that are unchanged, the oldest."""
        params, alike = self._params, []
        for still in (self._still[index] for index in np.flatnonzero(near)):
            change = compare_patches(still.patch, cut_patch(image, still.box), params)
            if change.inside < params.replaced_share:
                alike.append((still, change))
        least = params.micro_motion_share
        return min(alike, key=lambda m: (max(m[1].inside, least), m[0].found), default=None)

    def _judge(self, still: _StillBox, change: PatchChange, time: float, passing: Floats) -> None:
        still.seen = time
        if change.inside < self._params.micro_motion_share:
            still.unchanged = time
        elif intersections(with_rim(still.box)[None], passing).any():
            return
        elif change.confined:
            if self._is_thing(still, time):  # and is one again, should it go back to looking so
                self._still.append(replace(still))
                still.found = time
            still.patch, still.moved, still.unchanged = change.patch, time, time
            still.person_seconds = max(still.person_seconds or 0, self._still_seconds)
        elif time - still.unchanged > self._params.relearn_seconds:
            still.patch, still.unchanged = change.patch, time

    def _is_thing(self, still: _StillBox, time: float) -> bool:
        return time - still.moved > (still.person_seconds or self._params.unproven_seconds)

    def _weight(self, still: _StillBox, time: float, motionless: bool) -> float:
        if self._is_thing(still, time):
            return 0.0
        if still.person_seconds or not motionless:
            return 1.0
        size = sizes_of(still.box[None])[0]
        return float(np.interp(size, self._params.unproven_sizes, self._params.unproven_weights))

    def _person_seconds(self, box: Floats) -> float | None:
        if apart(box[None], self._activity.walked, self._neural.same_person_iou)[0]:
            return None
        return max(self._params.walked_in_seconds, self._still_seconds)
