"""One place: from its cameras' box tracks to one floor track for each person."""

import copy
import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import partial

import numpy as np

from camweave.core.records import CameraTracks, Estimates, Floats, Hint, Ints, PlaceTracks, Sighting
from camweave.site.camera_model import View
from camweave.site.floor import inside
from camweave.site.settings.fuse import FuseSettings
from camweave.stages.fuse.appearance import FloorAppearance
from camweave.stages.fuse.cameras import saving
from camweave.stages.fuse.cameras.optics import Optics
from camweave.stages.fuse.filtering.lone import LoneFilter
from camweave.stages.fuse.filtering.mean_field import GaussianBeliefs
from camweave.stages.fuse.filtering.particles import ParticleBeliefs
from camweave.stages.fuse.filtering.shared import SharedFilter
from camweave.stages.fuse.filtering.table import FloorTrackTable
from camweave.stages.fuse.ids import FloorIds
from camweave.stages.fuse.instants import Instant, Instants
from camweave.stages.fuse.measurement.boxes import gather, rows_of
from camweave.stages.fuse.parameters import DEFAULTS, FuseParameters
from camweave.stages.fuse.smoothing.backlog import SmoothingBacklog
from camweave.stages.fuse.smoothing.relinking import Relinker
from camweave.stages.fuse.smoothing.smoother import FloorSmoother, LoneSmoother
from camweave.stages.fuse.tracks import FilterStep, FloorEstimate


class Fusion:
    """Takes the cameras' frames as they come, and answers each of the place's instants in order.

    `push` gives the filtered answer. With `smoothing`, the cameras' smoothed frames are passed to
    `revise` as they come, and `smooth` gives each instant again. A camera without calibration
    cannot be compared with others: each of its tracks is a person with no position.
    """

    def __init__(
        self,
        place: str,
        views: Sequence[View],
        area: "Floats | None",
        settings: FuseSettings,
        ids: Iterator[int],
        rng: np.random.Generator,
        smoothing: bool,
        parameters: FuseParameters = DEFAULTS,
    ) -> None:
        self._place, self._area, self._smoothing = place, area, smoothing
        self._instants = Instants(
            [v.name for v in views], settings.wait, parameters.instant_seconds
        )
        self._ids, self._backlog = FloorIds(ids, parameters.ids), SmoothingBacklog()
        self._steps: deque[FilterStep] = deque()  # of the instants in the backlog
        self._in_smoother: deque[tuple[Instant, Instant]] = deque()  # filtered and smoothed
        calibrated = [view for view in views if view.model]
        self._numbers = {view.name: number for number, view in enumerate(calibrated)}
        self._views = calibrated
        self._learners: list[saving.Learner] = []
        if calibrated:
            self._optics = Optics(calibrated)
            self._filter, self._smoother = _estimators(self._optics, settings, rng, parameters)
            self._learners += self._filter.learners
            if isinstance(self._smoother, LoneSmoother):
                self._learners += self._smoother.locator.learners

    def push(self, filtered: CameraTracks) -> list[PlaceTracks]:
        if self._smoothing:
            self._backlog.expect(filtered)
        return [self._step(instant) for instant in self._instants.push(filtered)]

    def advance(self, now: float) -> list[PlaceTracks]:
        """Stop waiting for late cameras, if by `now` the wait has run out."""
        return [self._step(instant) for instant in self._instants.advance(now)]

    def revise(self, smoothed: CameraTracks) -> None:
        self._backlog.fill(smoothed)

    def smooth(self, now: float, most: float = math.inf) -> list[PlaceTracks]:
        """Feed the smoother up to `most` instants. `now` tells which cameras have fallen silent."""
        estimates: list[FloorEstimate | None] = []
        for filtered, smoothed in self._backlog.take(now, most):
            self._in_smoother.append((filtered, smoothed))
            if self._numbers:
                estimates += self._smoother.push(self._steps.popleft(), self._calibrated(smoothed))
            else:
                estimates.append(None)
        return [self._smoothed(estimate) for estimate in estimates]

    def flush(self) -> Estimates[PlaceTracks]:
        """Answer every instant that is still held."""
        filtered = [self._step(instant) for instant in self._instants.flush()]
        smoothed = self.smooth(math.inf)
        smoothed += map(self._smoothed, self._smoother.flush() if self._numbers else [])
        return Estimates(filtered, smoothed)

    def set_view(self, view: View) -> None:
        """Replace what the site file alone told of a camera, once its picture size is known."""
        if view.name in self._numbers:
            self._optics.set_view(self._numbers[view.name], view)

    def hints(self) -> list[Hint]:
        """The central beliefs at the newest instant, for the cameras that they can help."""
        return self._filter.hints() if self._numbers else []

    def health(self) -> dict[str, dict[str, float]]:
        """What has been counted and learned about each calibrated camera."""
        return {camera: self._filter.health(number) for camera, number in self._numbers.items()}

    def warnings(self) -> dict[str, str]:
        """For each camera that is amiss just now, a sentence with the likely cause."""
        return {}

    def snapshot(self) -> saving.Arrays:
        """What has been learned about each calibrated camera. It holds nothing about people."""
        return saving.save(self._views, self._filter.learners if self._numbers else [])

    def restore(self, state: saving.Arrays) -> None:
        """Go on from a snapshot, for the cameras in it whose calibration has not changed.

        A malformed one raises ValueError, and changes nothing.
        """
        saving.load(state, self._views, self._learners)

    def _calibrated(self, instant: Instant) -> dict[int, CameraTracks]:
        return {n: instant.frames[c] for c, n in self._numbers.items() if c in instant.frames}

    def _step(self, instant: Instant) -> PlaceTracks:
        step = self._filter.step(instant.time, self._calibrated(instant)) if self._numbers else None
        if self._smoothing:
            self._backlog.add(instant)
            self._steps += [step] if step else []
        else:
            self._ids.forget(instant.time)
        return self._publish(instant, step.estimate if step else None, self._ids.filtered)

    def _smoothed(self, estimate: FloorEstimate | None) -> PlaceTracks:
        filtered, smoothed = self._in_smoother.popleft()
        partners: dict[Hashable, Hashable] = dict(estimate.partners.items()) if estimate else {}
        for camera, frame in smoothed.frames.items():
            if camera not in self._numbers:
                pairs = _box_partners(filtered.frames[camera], frame)
                partners.update(((camera, ours), (camera, theirs)) for ours, theirs in pairs)
            elif len(self._numbers) == 1:
                partners.update(_box_partners(filtered.frames[camera], frame))
        return self._publish(smoothed, estimate, partial(self._ids.smoothed, partners=partners))

    def _publish(
        self,
        instant: Instant,
        estimate: FloorEstimate | None,
        name: Callable[[float, list[Hashable], list[Hashable]], list[int]],
    ) -> PlaceTracks:
        """The located people within the area, then each track of each uncalibrated camera."""
        keys, outside = [], []
        states, covariances = np.zeros((0, 4)), np.zeros((0, 2, 2))
        rows: dict[str, Ints] = {}  # each box's person
        if estimate:
            states = estimate.people.mean + np.append(self._optics.origin, [0, 0])
            if self._area is not None:
                within = inside(self._area, states[:, :2])
                outside = estimate.people.keys[~within].tolist()
                estimate, states = estimate.take(within), states[within]
            keys, lasting = estimate.people.keys.tolist(), self._filter.errors.lasting_variance
            covariances = estimate.people.covariance[:, :2, :2] + lasting * np.eye(2)
        for camera, frame in instant.frames.items():
            if estimate and camera in self._numbers:
                rows[camera] = estimate.owners(self._numbers[camera], frame)
            else:
                rows[camera] = len(keys) + np.arange(len(frame))
                keys += [(camera, track) for track in frame.ids.tolist()]
        if unplaced := len(keys) - len(states):
            states = np.vstack([states, np.full((unplaced, 4), np.nan)])
            covariances = np.vstack([covariances, np.full((unplaced, 2, 2), np.nan)])
        ids = np.array(name(instant.time, keys, outside), np.int64)
        sightings = tuple(Sighting(f, gather(ids, rows[c])) for c, f in instant.frames.items())
        return PlaceTracks(
            self._place, instant.time, ids, states[:, :2], states[:, 2:], covariances, sightings
        )


def _estimators(
    optics: Optics, settings: FuseSettings, rng: np.random.Generator, p: FuseParameters
) -> tuple[LoneFilter | SharedFilter, LoneSmoother | FloorSmoother]:
    count = len(optics.views)
    beliefs = GaussianBeliefs(count, p)
    if settings.beliefs == "particles":
        beliefs = ParticleBeliefs(count, rng, p)
    table = FloorTrackTable(beliefs, count, p.tracks)
    if count == 1:
        again = LoneFilter(optics, copy.deepcopy(table), p)
        return LoneFilter(optics, table, p), LoneSmoother(again)
    shared = SharedFilter(optics, table, FloorAppearance(count, p.appearance), p)
    return shared, FloorSmoother(Relinker(count, shared.links, p), settings.delay, p)


def _box_partners(filtered: CameraTracks, smoothed: CameraTracks) -> list[tuple[int, int]]:
    """Each smoothed box track, with the filtered one that took the same detection."""
    theirs = gather(filtered.ids, rows_of(filtered, smoothed.sources))
    return list(zip(smoothed.ids[theirs > 0].tolist(), theirs[theirs > 0].tolist(), strict=True))
