"""One camera: from frames to box tracks with appearance."""

import logging
import math
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from camweave.core.clock import TOLERANCE_SECONDS
from camweave.core.randomness import generator
from camweave.core.records import CameraTracks, Detections, Estimates, Frame, Hint, Ints, Network
from camweave.runtime.unmixing import UnmixLane
from camweave.site.camera_model import View
from camweave.site.masking import looked_at
from camweave.site.site import Site
from camweave.stages.appearance.choose import Embedder, make_embedder
from camweave.stages.appearance.colour import describe
from camweave.stages.detect.choose import Detector, make_detector
from camweave.stages.detect.tamper.monitor import TamperMonitor
from camweave.stages.track.carry import Interpolator, carried
from camweave.stages.track.mcmc.window import SlidingWindow
from camweave.stages.track.online.tracker import Observation, OnlineTracker
from camweave.stages.unmix.crossings import CrossingRepair

log = logging.getLogger(__name__)


class CameraChain:
    """Detects, tracks and describes. With `causal`, the settled lane repeats the live one."""

    def __init__(
        self,
        site: Site,
        camera: str,
        detector: str | Network,
        embedder: str | Network,
        ids: Iterator[int],
        causal: bool = False,
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.examined = False
        """Whether the newest frame's boxes were found in it, rather than carried to it."""
        self.tamper = TamperMonitor()
        self._site, self._camera, self._ids, self._causal = site, camera, ids, causal
        self._detector_kind, self._embedder_kind = detector, embedder
        self._view: View | None = None
        self._stages: _Stages | None = None
        self._time = -math.inf

    def push(self, frame: Frame) -> Estimates[CameraTracks]:
        if self._time - TOLERANCE_SECONDS <= frame.time <= self._time:
            self.counts["frames_out_of_order"] += 1
            return Estimates([], [])
        resized = self._view is None or self._view.size != frame.size
        ended = self.flush().smoothed if resized or frame.time < self._time else []
        self._time = frame.time
        if self._view is None or resized:
            self._view = self._fit_view(frame)
        stages = self._stages = self._stages or self._start(self._view)
        self.counts["frames"] += 1
        self.tamper.watch(frame)

        found = frame.detections
        if found is None:
            found = stages.detector.detect(frame, stages.last)
        self.examined = found is not None
        if found is None:
            return stages.carry(frame)
        self.counts["frames_examined"] += 1
        rows = self._usable(found)
        stages.inputs.append((Detections(found.boxes, found.scores, found.features), rows))
        detections = found.take(rows)
        if frame.image is not None:
            detections = describe(frame.image, detections)
        live = stages.embedder.embed(frame, detections, stages.online.update(frame, detections))
        if stages.crossings and frame.image is not None:
            live, renamed = stages.crossings.update(frame.image, live)
            if renamed:
                stages.online.rename(renamed)
        answer = stages.last = stages.examined = _with_input(live, *stages.inputs[-1])
        return Estimates([answer], ended + stages.settle(frame, detections, live))

    @property
    def observation(self) -> Observation:
        """The boxes of the newest examined frame, as the online tracker understood them."""
        assert self._stages is not None
        return self._stages.online.observation

    def hint(self, hint: Hint) -> None:
        if self._stages:
            self._stages.online.hint(hint)

    def flush(self) -> Estimates[CameraTracks]:
        """End every track. Pushing may go on, with new ones."""
        stages, self._stages = self._stages, None
        return Estimates([], stages.flush() if stages else [])

    def _fit_view(self, frame: Frame) -> View:
        expected = (
            self._view.size if self._view else self._site.settings.cameras[self._camera].image_size
        )
        if expected and expected != frame.size and not self.counts["size_changes"]:
            log.warning(
                "%s: pictures are %dx%d, not %dx%d; calibration and crop are rescaled",
                *(self._camera, *frame.size, *expected),
            )
        self.counts["size_changes"] += bool(expected and expected != frame.size)
        if self._view:
            return self._view.resized(frame.size)
        return self._site.view(self._camera, frame.size)

    def _start(self, view: View) -> "_Stages":
        settings = self._site.settings
        detect = settings.detect
        if settings.tracker == "unmix" and detect.interval_seconds is None:
            detect = detect.model_copy(update={"interval_seconds": 0.0})  # people may leap
        repair: SlidingWindow | UnmixLane | None = None
        if settings.tracker == "mcmc" and not self._causal:
            rng = generator(self._site.settings.seed, "track", view.name)
            repair = SlidingWindow(view, settings.track, self._ids, rng)
        elif settings.tracker == "unmix" and not self._causal:
            embedder = make_embedder(self._embedder_kind, settings.appearance)
            rng = generator(self._site.settings.seed, "unmix", view.name)
            repair = UnmixLane(settings.unmix, embedder, self._ids, rng)
        return _Stages(
            make_detector(self._detector_kind, view, detect),
            make_embedder(self._embedder_kind, settings.appearance),
            OnlineTracker(view, settings.track, self._ids),
            CrossingRepair() if settings.unmix.crossings else None,
            repair,
        )

    def _usable(self, detections: Detections) -> Ints:
        """The rows whose boxes are real, and where the camera looks."""
        assert self._view is not None
        boxes = detections.boxes
        real = (
            np.isfinite(boxes).all(1) & np.isfinite(detections.scores) & (boxes[:, 2:] > 0).all(1)
        )
        self.counts["boxes_skipped"] += int((~real).sum())
        rows = np.flatnonzero(real)
        usable: Ints = rows[looked_at(self._view, boxes[rows])]
        return usable


@dataclass
class _Stages:
    detector: Detector
    embedder: Embedder
    online: OnlineTracker
    crossings: CrossingRepair | None
    repair: SlidingWindow | UnmixLane | None
    last: CameraTracks | None = None
    examined: CameraTracks | None = None  # the last answer that a detector had a say in
    interpolator: Interpolator = field(default_factory=Interpolator)
    # For each unsettled frame, oldest first: its input boxes, and the usable rows among them.
    inputs: deque[tuple[Detections, Ints]] = field(default_factory=deque)

    def carry(self, frame: Frame) -> Estimates[CameraTracks]:
        """Answer for a frame that was not examined."""
        assert self.examined is not None
        live = self.last = carried(
            self.examined, frame.number, frame.time, self.online.predict(frame.time)
        )
        if not self.repair:
            return Estimates([live], [live])
        self.interpolator.skip(frame.number, frame.time)
        return Estimates([live], [])

    def settle(
        self, frame: Frame, detections: Detections, live: CameraTracks
    ) -> list[CameraTracks]:
        """The frames that settle now that this one has come."""
        if isinstance(self.repair, SlidingWindow):
            return self._finish(self.repair.push(self.online.observation, live))
        return self._finish(self.repair.push(frame, detections) if self.repair else [live])

    def flush(self) -> list[CameraTracks]:
        return self._finish(self.repair.flush() if self.repair else []) + self.interpolator.flush()

    def _finish(self, settled: list[CameraTracks]) -> list[CameraTracks]:
        examined = [_with_input(tracks, *self.inputs.popleft()) for tracks in settled]
        return self.interpolator.push(examined)


def _with_input(tracks: CameraTracks, found: Detections, usable: Ints) -> CameraTracks:
    """Attach the input boxes, and make `sources` count them all, not only the usable ones."""
    sources = np.concatenate([usable, [-1]])[tracks.sources]
    return replace(tracks, sources=sources, detections=found)
