"""The online tracker, followed by the sampler."""

from collections.abc import Iterator

import numpy as np

from camweave.core.records import CameraTracks, Detections, Estimates, Frame
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.mcmc.window import SlidingWindow
from camweave.stages.track.online.tracker import OnlineTracker, SwapCheck
from camweave.stages.track.parameters import DEFAULTS, TrackParameters


class McmcTracker(OnlineTracker):
    """A `BoxTracker` whose smoothed estimates are its filtered ones, repaired in a window."""

    smooths = True

    def __init__(
        self,
        view: View,
        settings: TrackSettings,
        ids: Iterator[int],
        rng: np.random.Generator,
        check: SwapCheck | None = None,
        parameters: TrackParameters = DEFAULTS,
    ) -> None:
        super().__init__(view, settings, ids, check, parameters)
        self._window = SlidingWindow(settings, self._ids, rng, parameters.search)

    def update(self, frame: Frame, detections: Detections) -> Estimates[CameraTracks]:
        filtered = super().update(frame, detections).filtered
        return Estimates(filtered, self._window.push(self.measured, filtered[0]))

    def flush(self) -> list[CameraTracks]:
        return self._window.flush()
