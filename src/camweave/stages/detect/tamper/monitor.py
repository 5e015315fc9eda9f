"""Noticing that a camera was knocked, covered or frozen."""

import logging
import math
from collections import deque
from collections.abc import Mapping

import cv2
import numpy as np

from camweave.core.records import Frame, Image
from camweave.stages.detect.foreground.blobs import tile_share
from camweave.stages.detect.tamper.landmarks import Landmarks, Movement, relief

log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.6
_LOOK_PIXELS = 320 * 180
_DETAIL_LEVELS = 3
_BLANK_DETAIL = 0.03  # the share of the tiles with detail in them
_COVERED_DETAIL = 0.2  # as a share of what the view usually has
_COVERED_SECONDS = 2.0
_LIVELY = 0.5  # the share of the tiles that noise changes between looks
_FROZEN_SECONDS = 3.0
_QUIET_FROZEN_SECONDS = 60.0  # compression can hold a still room exactly, until a key frame
_KNOCK_SHARE = 0.0025  # of the picture's longer side
_LEAST_KNOCK_PIXELS = 2.0
_KNOCK_LOOKS = 5
_FIRM_SUPPORT = 0.5  # with less, other landmarks would serve better
_LEAST_SUPPORT = 0.25
_LOST_SECONDS = 10.0
_RENEW_SECONDS = 30.0
_DATED = 1e9  # later stamps are seconds since 1970

_FAULTS = {
    "knocked": "was knocked at {when}: its picture moved {how_far}, so its calibration and"
    " anything drawn on its picture are now off",
    "covered": "was covered, blank or dark from {when}",
    "frozen": "was frozen from {when}: its picture did not change",
}


def tamper_messages(figures: Mapping[str, float]) -> dict[str, str]:
    """For each fault in a monitor's `figures`, words to follow the camera's name."""
    moved = figures.get("knocked_px")
    how_far = f"by {moved:.0f} px" if moved else "too far to measure"
    return {
        fault: words.format(when=_when(figures[f"{fault}_at_s"]), how_far=how_far)
        + (f" (the last of {figures[fault]:.0f} times)" if figures.get(fault, 0) > 1 else "")
        for fault, words in _FAULTS.items()
        if f"{fault}_at_s" in figures
    }


class TamperMonitor:
    """Looks at a small copy of the picture now and then, and logs each fault as it begins.

    `figures` has how often each fault came and when it last began; `faults` names those that
    hold now. Both are replaced, never changed, so that another thread may read them.
    """

    def __init__(self) -> None:
        self.figures: dict[str, float] = {}
        self.faults: frozenset[str] = frozenset()
        self._looked = -math.inf
        self._size = 0, 0

    def watch(self, frame: Frame) -> None:
        if frame.image is None or 0 <= frame.time - self._looked < _LOOK_SECONDS:
            return
        if frame.size != self._size:
            self._size, self._freeze, self._aim = frame.size, _Freeze(), _Aim(max(frame.size))
            self._usual_detail, self._bare_since = 0.0, math.inf
        self._looked = time = frame.time
        grey = _small_grey(frame.image)
        detail = tile_share(_edges(grey))
        bare = detail < max(_BLANK_DETAIL, _COVERED_DETAIL * self._usual_detail)
        self._bare_since = min(self._bare_since, time) if bare else math.inf
        self._hold(frame, "covered", self._bare_since, time - self._bare_since >= _COVERED_SECONDS)
        if bare:
            self._freeze = _Freeze()
            self._hold(frame, "frozen", time, False)
            return
        self._usual_detail += 0.05 * (detail - self._usual_detail)
        frozen = self._freeze.frozen(grey, time)
        self._hold(frame, "frozen", self._freeze.since, frozen)
        if knock := self._aim.knock(grey, detail, time):
            self.figures = self.figures | {"knocked_px": round(knock[1], 1)}
            self._begin(frame, "knocked", knock[0])

    def _hold(self, frame: Frame, fault: str, since: float, holds: bool) -> None:
        if not holds:
            self.faults -= {fault}
        elif fault not in self.faults:
            self._begin(frame, fault, since)

    def _begin(self, frame: Frame, fault: str, since: float) -> None:
        count = self.figures.get(fault, 0) + 1
        self.figures = self.figures | {fault: count, f"{fault}_at_s": round(since, 2)}
        self.faults |= {fault}
        log.warning("%s %s", frame.camera, tamper_messages(self.figures)[fault])


class _Freeze:
    """A picture that stops changing; told soon only if noise used to change all of it."""

    def __init__(self) -> None:
        self.since = math.inf
        self._last: Image | None = None
        self._liveliness = self._patience = 0.0
        self._changed = self._frozen = False

    def frozen(self, grey: Image, time: float) -> bool:
        last, self._last = self._last, grey
        change = 1.0 if last is None else tile_share(cv2.absdiff(grey, last))
        changed_before, self._changed = self._changed, change > 0.05
        # One change alone may be a key frame, where the frozen picture is encoded again.
        if self._changed and (changed_before or not self._frozen):
            self.since, self._frozen = time, False
            lively = self._liveliness > _LIVELY
            self._patience = _FROZEN_SECONDS if lively else _QUIET_FROZEN_SECONDS
        self._liveliness += 0.1 * (change - self._liveliness)
        self.since = min(self.since, time)
        quiet = last is not None and cv2.norm(grey, last, cv2.NORM_INF) <= 4
        self._frozen |= quiet and time - self.since >= self._patience
        return self._frozen


class _Aim:
    """Where the camera points, against landmarks that are renewed while it stays put."""

    def __init__(self, longer_side: int) -> None:
        self._side = longer_side
        self._least = max(_KNOCK_SHARE * longer_side, _LEAST_KNOCK_PIXELS)
        self._landmarks: Landmarks | None = None
        self._moves: deque[Movement] = deque(maxlen=_KNOCK_LOOKS)
        self._renewed, self._astray_since, self._detail = 0.0, math.inf, 0.0
        self._known = False

    def knock(self, grey: Image, detail: float, time: float) -> tuple[float, float] | None:
        """When the view moved and by how many pixels (0 if unknown), once it has come to rest."""
        picture, scale = relief(grey), self._side / max(grey.shape)
        if self._landmarks is None:
            self._renew(picture, detail, time)
            return None
        move = self._landmarks.movement(picture, _LEAST_SUPPORT)
        if move and move.pixels * scale < self._least and move.support >= _LEAST_SUPPORT / 2:
            self._moves.clear()
            self._astray_since = math.inf
            firm = move.support > _FIRM_SUPPORT
            self._known |= firm
            if move.pixels * scale < self._least / 3 and (
                not firm or abs(time - self._renewed) > _RENEW_SECONDS
            ):
                self._renew(picture, detail, time)
            return None
        since = self._astray_since = min(self._astray_since, time)
        # Someone close by can carry off most landmarks, but the rest then stay.
        whole = move and move.support >= max(_LEAST_SUPPORT, 2 * move.stayed)
        if move and whole and move.pixels * scale >= self._least:
            self._moves.append(move)
            if len(self._moves) == _KNOCK_LOOKS and self._at_rest(grey):
                self._renew(picture, detail, time)
                return since, move.pixels * scale
        elif time - since > _LOST_SECONDS:
            # Other light can hide the landmarks too, but then the amount of detail changes.
            alike = 2 / 3 < detail / self._detail < 3 / 2
            turned = self._known and alike and not (move and move.stayed)
            self._known = False
            self._renew(picture, detail, time)
            return (since, 0.0) if turned else None
        return None

    def _at_rest(self, grey: Image) -> bool:
        height, width = grey.shape
        corners = np.array([[0, 0, 1], [width, height, 1]]).T
        places = np.array([move.matrix @ corners for move in self._moves])
        return bool(places.std(0).max() < 0.25 * self._moves[-1].pixels)

    def _renew(self, picture: Image, detail: float, time: float) -> None:
        self._landmarks, self._detail, self._renewed = Landmarks(picture), detail, time
        self._astray_since = math.inf
        self._moves.clear()


def _small_grey(image: Image) -> Image:
    height, width = image.shape[:2]
    scale = min(math.sqrt(_LOOK_PIXELS / (width * height)), 1.0)
    size = max(round(width * scale), 1), max(round(height * scale), 1)
    return cv2.cvtColor(cv2.resize(image, size), cv2.COLOR_BGR2GRAY)


def _edges(grey: Image) -> Image:
    detail = cv2.absdiff(cv2.blur(grey, (3, 3)), cv2.blur(grey, (9, 9)))
    return cv2.threshold(detail, _DETAIL_LEVELS, 255, cv2.THRESH_BINARY)[1]


def _when(time: float) -> str:
    if _DATED < time < 100 * _DATED:
        return f"{np.datetime64(int(time), 's')} UTC".replace("T", " ", 1)
    return f"{time:.1f} s"
