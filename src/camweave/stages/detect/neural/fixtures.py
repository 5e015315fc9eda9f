"""Telling a poster, a coat or a cone from someone who keeps still.

The network cannot. But a living person stirs: their pixels change now and then while those around
them do not. A thing's change only with its surroundings, in other light or behind a passer-by.
"""

from dataclasses import dataclass, replace

import cv2
import numpy as np

from camweave.core.records import Bools, Detections, Floats, Frame, Image
from camweave.estimation.boxes import apart, intersections, iou, sizes_of
from camweave.stages.detect.neural.walkers import Walkers

# How long something that does not stir is a person: if it never has, and if it walked in.
_UNPROVEN_SECONDS = 60.0
_WALKED_IN_SECONDS = 5400.0
# Meanwhile its score counts for less, by its size in pixels: most small still boxes are clutter.
_UNPROVEN_WEIGHTS = (25.0, 70.0), (0.7, 0.9)
_LEAST_SCORE = 0.25
_SURE_SCORE = 0.4
_SAME_PLACE_IOU = 0.5
_STEADY_IOU = 0.85  # from one examination to the next
# A spot is remembered for so many times as long as it was seen, within these seconds.
_MEMORY_FACTOR, _MEMORY_SECONDS = 10.0, (8.0, 3600.0)
_MOST_SPOTS = 256
_RELEARN_SECONDS = 5.0  # then a change that is no stir has come to stay

# A patch is a box and a rim around it.
_RIM = np.array([-0.25, -0.25, 0.5, 0.5])  # in widths and heights
_PATCH_SIZE = 24, 36
_INSIDE = np.pad(np.ones((24, 16), bool), ((6, 6), (4, 4)))
_FINEST_PIXELS = 3  # finer detail than this is compression's
_LEAST_CHANGE = 8.0  # grey levels
_CONTRAST_CHANGE = 0.3  # of the patch's own deviation
# Shares of the box that have changed:
_STIR_SHARE = 0.02
_OTHER_SHARE = 0.35  # something else is there
_SAME_LIGHT = 0.06  # of the rim's brightness
_CONFINED = 3.0  # times the share of the rim


@dataclass
class _Spot:
    """A box that has kept still, and how it looks."""

    box: Floats
    patch: Floats
    found: float
    stirred: float
    unchanged: float  # when the picture last matched the patch
    seen: float
    patience: float | None  # seconds from `stirred` until it is a fixture; None while unproven

    def is_remembered(self, time: float) -> bool:
        least, most = _MEMORY_SECONDS
        return time - self.seen < min(max(_MEMORY_FACTOR * (self.seen - self.found), least), most)

    def is_fixture(self, time: float) -> bool:
        return time - self.stirred > (self.patience or _UNPROVEN_SECONDS)

    def weight(self, time: float, still: bool) -> float:
        if self.is_fixture(time):
            return 0.0
        if still and self.patience is None:
            return float(np.interp(sizes_of(self.box[None])[0], *_UNPROVEN_WEIGHTS))
        return 1.0


@dataclass
class _Match:
    """A spot as it looks now, and the shares of its box and its rim that have changed."""

    spot: _Spot
    patch: Floats
    inside: float
    rim: float

    def rank(self) -> tuple[float, float]:
        """The least changed first; of those that are unchanged, the oldest."""
        return max(self.inside, _STIR_SHARE), self.spot.found


class Fixtures:
    """Weighs down boxes that show no life, and drops them in the end."""

    def __init__(self, still_seconds: float, walkers: Walkers) -> None:
        self._walkers = walkers
        self._still_seconds = max(still_seconds, _UNPROVEN_SECONDS)
        self._spots: list[_Spot] = []
        self._last: Floats = np.zeros((0, 4))

    def sift(self, frame: Frame, found: Detections, moving: Bools) -> Detections:
        """The boxes just found, less the fixtures. `moving` marks those that hold motion."""
        assert frame.image is not None
        image, time = frame.image, frame.time
        recent = [spot for spot in self._spots if spot.is_remembered(time)]
        self._spots = sorted(recent, key=lambda spot: spot.seen)[-_MOST_SPOTS:]
        matches = self._matches(image, found)
        unknown = np.array([match is None for match in matches], bool)
        passing = found.boxes[unknown & moving & (found.scores >= _SURE_SCORE)]
        passing = np.vstack([passing, self._walkers.passing])
        steady, self._last = ~moving | ~apart(found.boxes, self._last, _STEADY_IOU), found.boxes
        steady &= apart(found.boxes, self._walkers.passing, _SAME_PLACE_IOU)
        weights = np.ones(len(found))
        for row, (box, match) in enumerate(zip(found.boxes, matches, strict=True)):
            if match:
                self._judge(match, time, passing)
                still = match.inside < _STIR_SHARE or not moving[row]
                weights[row] = match.spot.weight(time, still)
            elif steady[row] and found.scores[row] >= _LEAST_SCORE:
                spot = _Spot(box, _patch(image, box), time, time, time, time, self._walked_in(box))
                self._spots.append(spot)
                weights[row] = spot.weight(time, not moving[row])
        return replace(found, scores=found.scores * weights).take(weights > 0)

    def _matches(self, image: Image, found: Detections) -> list[_Match | None]:
        """For each box, the spot in its place that still looks most as it did."""
        places = np.reshape([spot.box for spot in self._spots], (-1, 4))
        matches = []
        worth_it = found.scores[:, None] >= _LEAST_SCORE
        for near in worth_it & (iou(found.boxes, places) > _SAME_PLACE_IOU):
            compared = (_compare(self._spots[index], image) for index in np.flatnonzero(near))
            alike = (match for match in compared if match.inside < _OTHER_SHARE)
            matches.append(min(alike, key=_Match.rank, default=None))
        return matches

    def _judge(self, match: _Match, time: float, passing: Floats) -> None:
        spot = match.spot
        spot.seen = time
        if match.inside < _STIR_SHARE:
            spot.unchanged = time
        elif intersections(_with_rim(spot.box)[None], passing).any():
            return
        elif match.inside > _CONFINED * match.rim and _same_light(spot.patch, match.patch):
            if spot.is_fixture(time):  # and is one again, should it go back to looking so
                self._spots.append(replace(spot))
                spot.found = time
            spot.patch, spot.stirred, spot.unchanged = match.patch, time, time
            spot.patience = max(spot.patience or 0, self._still_seconds)
        elif time - spot.unchanged > _RELEARN_SECONDS:
            spot.patch, spot.unchanged = match.patch, time

    def _walked_in(self, box: Floats) -> float | None:
        if apart(box[None], self._walkers.arrived, _SAME_PLACE_IOU)[0]:
            return None
        return max(_WALKED_IN_SECONDS, self._still_seconds)


def _same_light(before: Floats, now: Floats) -> bool:
    was = before[~_INSIDE].mean()
    return bool(abs(now[~_INSIDE].mean() - was) < _SAME_LIGHT * was + 1)


def _with_rim(box: Floats) -> Floats:
    larger: Floats = box + _RIM * np.tile(box[2:], 2)
    return larger


def _patch(image: Image, box: Floats) -> Floats:
    """Beyond the picture's edge it repeats that edge, so that the rim stays outside the box."""
    left, top, width, height = np.ceil(_with_rim(box)).astype(int).tolist()
    part = image[max(top, 0) : top + height, max(left, 0) : left + width]
    above, before = max(-top, 0), max(-left, 0)
    borders = above, height - above - part.shape[0], before, width - before - part.shape[1]
    grey = cv2.copyMakeBorder(
        cv2.cvtColor(part, cv2.COLOR_BGR2GRAY), *borders, cv2.BORDER_REPLICATE
    )
    coarse = np.clip(np.array([width, height]) // _FINEST_PIXELS, 1, _PATCH_SIZE).tolist()
    small = cv2.resize(grey, coarse, interpolation=cv2.INTER_AREA)
    return cv2.resize(small, _PATCH_SIZE).astype(np.float32)


def _compare(spot: _Spot, image: Image) -> _Match:
    """Under the same light, or under another brightness and contrast if that explains more."""
    before, now = spot.patch, _patch(image, spot.box)
    spread = float(now.std())
    relit = now.mean() + (before - before.mean()) * spread / max(float(before.std()), 1.0)
    limit = max(_LEAST_CHANGE, _CONTRAST_CHANGE * spread)
    changed = min((np.abs(now - each) > limit for each in (before, relit)), key=np.count_nonzero)
    return _Match(spot, now, float(changed[_INSIDE].mean()), float(changed[~_INSIDE].mean()))
