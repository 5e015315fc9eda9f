"""One camera: from frames to box tracks with embeddings."""

import logging
import math
from collections import Counter, deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from camweave.core.clock import TOLERANCE_SECONDS
from camweave.core.randomness import generator
from camweave.core.records import (
    CameraTracks,
    Detections,
    Estimates,
    Frame,
    Hint,
    Ints,
    Network,
    Size,
)
from camweave.runtime.stature import StatureCheck
from camweave.runtime.unmixing import UnmixTracker
from camweave.site.camera_model import View
from camweave.site.complete import with_sizes
from camweave.site.countable import picture_faults
from camweave.site.doubts import rescaling, size_doubts
from camweave.site.masking import looked_at
from camweave.site.site import Site
from camweave.stages.appearance.choose import Embedder, make_embedder
from camweave.stages.appearance.colour import describe
from camweave.stages.detect.choose import Detector, make_detector
from camweave.stages.detect.tamper.monitor import TamperMonitor
from camweave.stages.track.carry import Interpolator, carried
from camweave.stages.track.mcmc.tracker import McmcTracker
from camweave.stages.track.online.tracker import OnlineTracker
from camweave.stages.track.protocol import BoxTracker
from camweave.stages.unmix.crossings import CrossingRepair
from camweave.stages.unmix.ownership import BoxUnmixer

log = logging.getLogger(__name__)


class CameraChain:
    """Detects, tracks and embeds. With `causal`, the smoothed estimates repeat the filtered ones.

    `make_tracker` takes the place of the tracker that the site asks for.
    """

    def __init__(
        self,
        site: Site,
        camera: str,
        detector: str | Network,
        embedder: str | Network,
        ids: Iterator[int],
        causal: bool = False,
        make_tracker: Callable[[View], BoxTracker] | None = None,
    ) -> None:
        self.counts: Counter[str] = Counter()
        self.examined = False
        """Whether the newest frame's boxes were found in it, rather than carried to it."""
        self.tamper = TamperMonitor()
        self.stature = StatureCheck()
        self._site, self._camera, self._ids, self._causal = site, camera, ids, causal
        self._detector_kind, self._embedder_kind = detector, embedder
        self._make_tracker = make_tracker
        self._view: View | None = None
        self._stages: _CameraStages | None = None
        self._time = -math.inf

    def push(self, frame: Frame) -> Estimates[CameraTracks]:
        """A frame of another size, or from well before the last, first ends every track."""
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

        found = stages.detect(frame)
        self.examined = found is not None
        if found is None:
            return stages.carry(frame)
        self.counts["frames_examined"] += 1
        estimates = stages.track(frame, found, self._usable(found, self._view))
        if doubt := self.stature.watch(self._view, estimates.filtered[-1]):
            log.warning("%s", doubt)
        return Estimates(estimates.filtered, ended + estimates.smoothed)

    def hint(self, hint: Hint) -> None:
        if self._stages:
            self._stages.tracker.hint(hint)

    def flush(self) -> Estimates[CameraTracks]:
        """End every track. Pushing may go on, with new ones."""
        stages, self._stages = self._stages, None
        return Estimates([], stages.flush() if stages else [])

    def _fit_view(self, frame: Frame) -> View:
        view = self._view or self._first_view(frame.size)
        if view.size != frame.size and not self.counts["size_changes"]:
            log.warning("%s", rescaling(self._camera, frame.size, view.size))
        self.counts["size_changes"] += view.size != frame.size
        return view if view.size == frame.size else view.resized(frame.size)

    def _first_view(self, size: Size) -> View:
        """Where the site was reviewed before the size was known, the rest of that review."""
        camera, site = self._camera, with_sizes(self._site, {self._camera: size})
        if not self._site.settings.cameras[camera].image_size:
            faults = (fault.sentence for fault in picture_faults(site, camera))
            for sentence in (*size_doubts(site, camera), *faults):
                log.warning("%s", sentence)
        return site.view(camera)

    def _start(self, view: View) -> "_CameraStages":
        settings = self._site.settings
        detect = settings.detect
        if settings.tracker == "unmix" and detect.interval_seconds is None:
            detect = detect.model_copy(update={"interval_seconds": 0.0})  # people may leap
        return _CameraStages(
            make_detector(self._detector_kind, view, detect),
            (self._make_tracker or self._site_tracker)(view),
            make_embedder(self._embedder_kind, settings.appearance),
        )

    def _site_tracker(self, view: View) -> BoxTracker:
        settings = self._site.settings
        check = CrossingRepair().update if settings.unmix.crossings else None
        if self._causal or settings.tracker == "online":
            return OnlineTracker(view, settings.track, self._ids, check)
        if settings.tracker == "mcmc":
            rng = generator(settings.seed, "track", view.name)
            return McmcTracker(view, settings.track, self._ids, rng, check)
        rng = generator(settings.seed, "unmix", view.name)
        embedder = make_embedder(self._embedder_kind, settings.appearance)
        return UnmixTracker(view, settings, self._ids, rng, embedder, check)

    def _usable(self, detections: Detections, view: View) -> Ints:
        """The rows whose boxes are real, and where the camera looks."""
        boxes = detections.boxes
        real = (
            np.isfinite(boxes).all(1) & np.isfinite(detections.scores) & (boxes[:, 2:] > 0).all(1)
        )
        self.counts["boxes_skipped"] += int((~real).sum())
        rows = np.flatnonzero(real)
        usable: Ints = rows[looked_at(view, boxes[rows])]
        return usable


@dataclass
class _CameraStages:
    """The stages for one unbroken run of frames."""

    detector: Detector
    tracker: BoxTracker
    embedder: Embedder
    unmixer: BoxUnmixer = field(default_factory=BoxUnmixer)
    last: CameraTracks | None = None  # the last filtered answer
    examined: CameraTracks | None = None  # and the last that a detector had a say in
    interpolator: Interpolator = field(default_factory=Interpolator)
    # The examined frames that are not yet smoothed: each one's answer, and its usable input rows.
    waiting: deque[tuple[CameraTracks, Ints]] = field(default_factory=deque)

    def detect(self, frame: Frame) -> Detections | None:
        """None for a frame that the detector passes over."""
        given = frame.detections
        return self.detector.detect(frame, self.last) if given is None else given

    def track(self, frame: Frame, found: Detections, usable: Ints) -> Estimates[CameraTracks]:
        """Answer for a frame that was examined."""
        detections = found.take(usable)
        if frame.image is not None and detections.features is None:
            ownership = self.unmixer.ownership(frame.image, detections)
            detections = describe(frame.image, detections, ownership)
        estimates = self.tracker.update(frame, detections)
        embedded = self._embed(frame, detections, *estimates.filtered)
        inputs = Detections(found.boxes, found.scores, found.features)
        filtered = self.last = self.examined = _with_input(embedded, inputs, usable)
        if not self.tracker.smooths:
            return Estimates([filtered], [filtered])
        self.waiting.append((filtered, usable))
        return Estimates([filtered], self._complete(estimates.smoothed))

    def carry(self, frame: Frame) -> Estimates[CameraTracks]:
        """Answer for a frame that was not."""
        assert self.examined is not None
        boxes = self.tracker.predict(frame.time)
        filtered = self.last = carried(self.examined, frame.number, frame.time, boxes)
        if not self.tracker.smooths:
            return Estimates([filtered], [filtered])
        self.interpolator.skip(frame.number, frame.time)
        return Estimates([filtered], [])

    def flush(self) -> list[CameraTracks]:
        return self._complete(self.tracker.flush()) + self.interpolator.flush()

    def _embed(self, frame: Frame, detections: Detections, tracks: CameraTracks) -> CameraTracks:
        """With features, weighted down where the tracker found a box to be shared."""
        own = tracks.feature_weights
        tracks = self.embedder.embed(frame, detections, replace(tracks, feature_weights=0 * own))
        features = tracks.features * (own > 0)[:, None]
        return replace(tracks, features=features, feature_weights=tracks.feature_weights * own)

    def _complete(self, smoothed: list[CameraTracks]) -> list[CameraTracks]:
        """Give smoothed frames their inputs and features, and put the unexamined ones between."""
        frames = []
        for tracks in smoothed:
            filtered, usable = self.waiting.popleft()
            tracks = _with_input(tracks, filtered.detections, usable)
            frames.append(tracks if tracks.features.shape[1] else _with_features(tracks, filtered))
        return self.interpolator.push(frames)


def _with_input(tracks: CameraTracks, inputs: Detections | None, usable: Ints) -> CameraTracks:
    """Attach the input boxes, and make `sources` count them all, not only the usable ones."""
    sources = np.concatenate([usable, [-1]])[tracks.sources]
    return replace(tracks, sources=sources, detections=inputs)


def _with_features(tracks: CameraTracks, filtered: CameraTracks) -> CameraTracks:
    """Each track takes what its detection had in the filtered answer, or zeros."""
    same = (tracks.sources[:, None] == filtered.sources) & (filtered.sources >= 0)
    features, weights = same @ filtered.features, same @ filtered.feature_weights
    return replace(tracks, features=features, feature_weights=weights)
