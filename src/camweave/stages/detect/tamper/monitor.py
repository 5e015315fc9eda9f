"""Noticing that a camera was knocked, covered or frozen."""

import logging
import math
from collections.abc import Mapping

import numpy as np

from camweave.core.records import Frame
from camweave.site.camera_model import View
from camweave.stages.detect.masks import tile_share
from camweave.stages.detect.parameters import DEFAULTS, DetectParameters
from camweave.stages.detect.region import Region
from camweave.stages.detect.registration import band_pass
from camweave.stages.detect.tamper.faults import FreezeTest, KnockTest

log = logging.getLogger(__name__)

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
    """Checks a small copy of the picture now and then, and logs each fault as it begins.

    `figures` has how often each fault came and when it last began; `faults` names those that
    hold now. Both are replaced, never changed, so that another thread may read them.
    """

    def __init__(self, params: DetectParameters = DEFAULTS) -> None:
        self.figures: dict[str, float] = {}
        self.faults: frozenset[str] = frozenset()
        self._params, self._checked, self._size = params, -math.inf, (0, 0)

    def watch(self, frame: Frame) -> None:
        params, time = self._params.tamper, frame.time
        if frame.image is None or 0 <= time - self._checked < params.check_seconds:
            return
        self._checked = time
        if frame.size != self._size:
            scale = min(math.sqrt(params.check_pixels / math.prod(frame.size)), 1.0)
            self._size, self._region = frame.size, Region(View(frame.camera, frame.size), scale)
            self._freeze, self._knock = FreezeTest(params), KnockTest(max(frame.size), self._params)
            self._usual_detail, self._bare_since = 0.0, math.inf
        grey = self._region.sample_grey(frame)
        edges = np.abs(band_pass(grey)) > self._params.registration.noise_levels
        detail = tile_share(edges.view(np.uint8))
        bare = detail < max(params.blank_detail, params.covered_detail * self._usual_detail)
        since = self._bare_since = min(self._bare_since, time) if bare else math.inf
        self._hold(frame, "covered", since, time - since >= params.covered_seconds)
        if bare:
            self._freeze = FreezeTest(params)
            self._hold(frame, "frozen", time, False)
            return
        self._usual_detail += 0.05 * (detail - self._usual_detail)
        frozen = self._freeze.frozen(grey, time)
        self._hold(frame, "frozen", self._freeze.since, frozen)
        if knock := self._knock.knock(grey, detail, time):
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


def _when(time: float) -> str:
    if _DATED < time < 100 * _DATED:
        return f"{np.datetime64(int(time), 's')} UTC".replace("T", " ", 1)
    return f"{time:.1f} s"
