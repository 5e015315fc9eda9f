"""The filters and smoothers of a place's calibrated cameras."""

from collections import deque
from collections.abc import Collection, Sequence
from functools import partial

import numpy as np

from camweave.core.records import CameraTracks, Hint
from camweave.site.camera_model import View
from camweave.site.settings.fuse import FuseSettings
from camweave.stages.fuse.appearance import FloorAppearance
from camweave.stages.fuse.cameras.errors import CameraErrors
from camweave.stages.fuse.cameras.optics import Optics, edges_of
from camweave.stages.fuse.cameras.saving import Learner
from camweave.stages.fuse.filtering.hints import boxes_in
from camweave.stages.fuse.filtering.lone import LoneFilter
from camweave.stages.fuse.filtering.mean_field import GaussianBeliefs
from camweave.stages.fuse.filtering.particles import ParticleBeliefs
from camweave.stages.fuse.filtering.shared import SharedFilter
from camweave.stages.fuse.filtering.table import FloorTrackTable
from camweave.stages.fuse.instants import Instant
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.publishing.findings import BoxGaps, Findings, Located
from camweave.stages.fuse.reconciling.reconciler import Grouping, Reconciler
from camweave.stages.fuse.smoothing.relinking import Relinker
from camweave.stages.fuse.smoothing.smoother import FloorSmoother
from camweave.stages.fuse.tracks import FilterStep, FloorEstimate, FloorTracks


class FloorEstimators:
    """Sends each camera to the shared filter or to one of its own, as the reconciler decides."""

    def __init__(
        self,
        views: Sequence[View],
        settings: FuseSettings,
        rng: np.random.Generator,
        smoothing: bool,
        parameters: FuseParameters,
    ) -> None:
        def table(cameras: int, rng: np.random.Generator) -> FloorTrackTable:
            beliefs = GaussianBeliefs(cameras, parameters)
            if settings.beliefs == "particles":
                beliefs = ParticleBeliefs(cameras, rng, parameters)
            return FloorTrackTable(beliefs, cameras, parameters.tracks)

        count, self._smoothing = len(views), smoothing
        self._numbers = {view.name: number for number, view in enumerate(views)}
        self._optics, self._lone_optics = Optics(views), [Optics([view]) for view in views]
        self._reconciler = Reconciler(self._optics, parameters)
        # A camera that works alone has smoothed its own boxes, which need only be located again.
        hindsight = np.random.default_rng(rng.integers(2**63))
        self._lone, self._lone_again = (
            [LoneFilter(optics, table(1, source), parameters) for optics in self._lone_optics]
            for source in (rng, hindsight)
        )
        self._shared: SharedFilter | None = None
        if count > 1:
            appearance = FloorAppearance(count, parameters.appearance)
            self._shared = SharedFilter(self._optics, table(count, rng), appearance, parameters)
            relinker = Relinker(count, self._shared.links, parameters)
            self._smoother = FloorSmoother(relinker, settings.delay, parameters)
        self._filtered: deque[tuple[FilterStep | None, Grouping]] = deque()  # not yet smoothed
        self._in_smoother: deque[tuple[Instant, Grouping]] = deque()

    @property
    def warnings(self) -> dict[str, str]:
        return dict(self._reconciler.warnings)

    @property
    def learners(self) -> list[Learner]:
        """A name that comes twice is saved from the last."""
        if self._shared:
            return self._shared.learners
        return [self._lone_again[0].errors, self._lone[0].errors]

    def filter(self, instant: Instant) -> Findings:
        standing, shared = self._reconcile(instant), self._shared
        step = shared.step(instant.time, self._frames(instant, standing.fused)) if shared else None
        if self._smoothing:
            self._filtered.append((step, standing))
        return self._findings(instant, standing, step.estimate if step else None, self._lone)

    def smooth(self, instant: Instant) -> list[Findings]:
        """Take the smoothed frames of the next filtered instant, and give those now answered."""
        step, standing = self._filtered.popleft()
        if step is None:
            return [self._findings(instant, standing, None, self._lone_again)]
        self._in_smoother.append((instant, standing))
        return self._answered(self._smoother.push(step, self._frames(instant, standing.fused)))

    def flush(self) -> list[Findings]:
        return self._answered(self._smoother.flush()) if self._shared else []

    def set_view(self, view: View) -> None:
        if (camera := self._numbers.get(view.name)) is not None:
            self._optics.set_view(camera, view)
            self._lone_optics[camera].set_view(0, view)

    def hints(self) -> list[Hint]:
        return self._shared.hints() if self._shared else []

    def health(self) -> dict[str, dict[str, float]]:
        if self._shared is None:
            return {name: self._lone[0].health() for name in self._numbers}
        fused = self._reconciler.standing.fused
        return {
            name: self._shared.health(camera) | {"working_alone": int(camera not in fused)}
            for name, camera in self._numbers.items()
        }

    def _reconcile(self, instant: Instant) -> Grouping:
        reconciler, errors = self._reconciler, (self._shared or self._lone[0]).errors
        before, frames = reconciler.standing.fused, self._frames(instant, self._numbers.values())
        mended = reconciler.step(instant.time, frames, errors.offsets)
        if self._shared:
            now = reconciler.standing.fused
            if changed := (before ^ now).union(mended):
                self._shared.regroup(changed, mended)
        return reconciler.standing

    def _frames(self, instant: Instant, cameras: Collection[int]) -> dict[int, CameraTracks]:
        named = self._numbers.items()
        return {n: instant.frames[c] for c, n in named if n in cameras and c in instant.frames}

    def _answered(self, estimates: list[FloorEstimate]) -> list[Findings]:
        waiting, lone = self._in_smoother, self._lone_again
        return [self._findings(*waiting.popleft(), estimate, lone) for estimate in estimates]

    def _findings(
        self,
        instant: Instant,
        standing: Grouping,
        estimate: FloorEstimate | None,
        lone: Sequence[LoneFilter],
    ) -> Findings:
        alone = {}
        for name, camera in self._numbers.items():
            if camera in standing.alone:
                people = lone[camera].step(instant.time, instant.frames.get(name))
                alone[name] = _on_map(people, self._lone_optics[camera], lone[camera].errors)
        if estimate is None or self._shared is None:
            return Findings(alone=alone)
        frames = self._frames(instant, standing.fused).items()
        rows = {frame.camera: estimate.owners(camera, frame).tolist() for camera, frame in frames}
        shared = _on_map(estimate.people, self._optics, self._shared.errors)
        compare = partial(self._compare, estimate.people, self._shared.errors)
        links = estimate.partners, estimate.predecessors
        return Findings(shared, rows, alone, *links, disputed=True, compare=compare)

    def _compare(self, people: FloorTracks, errors: CameraErrors, frame: CameraTracks) -> BoxGaps:
        camera, optics = self._numbers[frame.camera], self._optics
        spots = self._reconciler.positions(camera, frame) - errors.offsets[camera] + optics.origin
        gaps = np.abs(edges_of(frame.boxes)[:, None] - boxes_in(camera, people, optics, errors))
        sizes = np.maximum(frame.boxes[:, 2:].max(1, keepdims=True), 1)
        return BoxGaps(spots, np.nan_to_num(gaps.max(-1) / sizes, nan=np.inf))


def _on_map(people: FloorTracks, optics: Optics, errors: CameraErrors) -> Located:
    states = people.mean + np.append(optics.origin, [0, 0])
    covariances = people.covariance[:, :2, :2] + errors.shared_variance * np.eye(2)
    return Located(people.keys.tolist(), states, covariances)
