"""One place: from its cameras' box tracks to one floor track for each person."""

import math
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from camweave.core.records import CameraTracks, Estimates, Floats, Hint, PlaceTracks
from camweave.site.camera_model import View
from camweave.site.settings.fuse import FuseSettings
from camweave.stages.fuse.cameras import saving
from camweave.stages.fuse.estimators import FloorEstimators
from camweave.stages.fuse.instants import Instant, Instants
from camweave.stages.fuse.parameters import DEFAULTS, FuseParameters
from camweave.stages.fuse.publishing.findings import Findings
from camweave.stages.fuse.publishing.publisher import Publisher
from camweave.stages.fuse.smoothing.backlog import SmoothingBacklog


class Fusion:
    """Takes the cameras' frames as they come, and answers each of the place's instants in order.

    `push` gives the filtered answer. With `smoothing`, the cameras' smoothed frames are passed to
    `revise` as they come, and `smooth` gives each instant again. A camera without calibration
    cannot be compared with others: each of its tracks is a person with no position. So is any
    confident track that the floor has no place for.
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
        self._smoothing, self._backlog = smoothing, SmoothingBacklog()
        self._instants = Instants(
            [v.name for v in views], settings.wait, parameters.instant_seconds
        )
        self._in_smoother: deque[tuple[Instant, Instant]] = deque()  # filtered and smoothed
        self._views = [view for view in views if view.model]
        self._floor: FloorEstimators | None = None
        if self._views:
            self._floor = FloorEstimators(self._views, settings, rng, smoothing, parameters)
        self._publisher = Publisher(place, area, ids, parameters)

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
        answered: list[Findings] = []
        for filtered, smoothed in self._backlog.take(now, most):
            self._in_smoother.append((filtered, smoothed))
            answered += self._floor.smooth(smoothed) if self._floor else [Findings()]
        return [self._smoothed(findings) for findings in answered]

    def flush(self) -> Estimates[PlaceTracks]:
        """Answer every instant that is still held."""
        filtered = [self._step(instant) for instant in self._instants.flush()]
        smoothed = self.smooth(math.inf)
        smoothed += map(self._smoothed, self._floor.flush() if self._floor else [])
        return Estimates(filtered, smoothed)

    def set_view(self, view: View) -> None:
        """Replace what the site file alone told of a camera, once its picture size is known."""
        if self._floor:
            self._floor.set_view(view)

    def hints(self) -> list[Hint]:
        """The central beliefs at the newest instant, for the cameras that they can help."""
        return self._floor.hints() if self._floor else []

    def health(self) -> dict[str, dict[str, float]]:
        """What has been counted and learned about each calibrated camera."""
        return self._floor.health() if self._floor else {}

    def warnings(self) -> dict[str, str]:
        """For each camera that is amiss just now, a sentence with the likely cause."""
        return self._floor.warnings if self._floor else {}

    def snapshot(self) -> saving.Arrays:
        """What has been learned about each calibrated camera. It holds nothing about people."""
        return saving.save(self._views, self._floor.learners if self._floor else [])

    def restore(self, state: saving.Arrays) -> None:
        """Go on from a snapshot, for the cameras in it whose calibration has not changed.

        A malformed one raises ValueError, and changes nothing.
        """
        saving.load(state, self._views, self._floor.learners if self._floor else [])

    def _step(self, instant: Instant) -> PlaceTracks:
        findings = self._floor.filter(instant) if self._floor else Findings()
        if self._smoothing:
            self._backlog.add(instant)
        else:
            self._publisher.forget(instant.time)
        return self._publisher.filtered(instant, findings)

    def _smoothed(self, findings: Findings) -> PlaceTracks:
        return self._publisher.smoothed(*self._in_smoother.popleft(), findings)
