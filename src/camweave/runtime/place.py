"""One place: from its cameras' box tracks to floor tracks and passages."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import ClassVar

from camweave.core.clock import TOLERANCE_SECONDS, SharedClock, Stamp, skew_message
from camweave.core.randomness import generator
from camweave.core.records import CameraTracks, Estimates, Hint, PlaceTracks, PlaceUpdate
from camweave.site.site import Site
from camweave.stages.fuse.cameras.saving import Arrays
from camweave.stages.fuse.fusion import Fusion
from camweave.stages.fuse.parameters import DEFAULTS, FuseParameters
from camweave.stages.fuse.passages import PassageLog

# When a bag loops, the first cameras to jump back are in the minority for a frame or two.
_OFF_FRAMES_BEFORE_WARNING = 5
_LONGEST_OVERLAP_SECONDS = 30.0  # further back, a stamp is not a corrected one but a loop
_CATCH_UP_INSTANTS = 2  # for each filtered one, so that a backlog shrinks


class PlaceChain:
    """Fuses the frames that are on the place's clock, and sums the tracks up as passages.

    With `causal`, the smoothed answer repeats the filtered one. What is learned about the cameras
    outlasts the tracks.
    """

    snapshot_version: ClassVar[int] = 1

    def __init__(
        self,
        site: Site,
        place: str,
        ids: Iterator[int],
        causal: bool = False,
        parameters: FuseParameters = DEFAULTS,
    ) -> None:
        self.clock = SharedClock()
        self.left_out: dict[str, str] = {}
        """A sentence for each camera whose frames have been dropped for being on another clock."""
        self._site, self._place, self._ids, self._causal = site, place, ids, causal
        self._parameters = parameters
        self._views = {camera: site.views[camera] for camera in site.places[place]}
        self._off_clock: Counter[str] = Counter()
        self._sized: set[str] = set()
        self._resume_after = -math.inf
        self._warnings: dict[str, str] = {}  # the last of each camera
        self._restored: Arrays | None = None
        self._start(None)

    def push(self, estimates: Estimates[CameraTracks], catch_up: bool = True) -> PlaceUpdate:
        """Without `catch_up`, smoothing waits for calls of the method of that name."""
        update = PlaceUpdate(self._place, [], [], [])
        for tracks in estimates.filtered:
            if self._on_time(tracks, update):
                self._fit_view(tracks)
                self._add_filtered(self._fusion.push(tracks), update)
        for tracks in estimates.smoothed:
            self._fusion.revise(tracks)
        if catch_up:
            self._add_smoothed(self._fusion.smooth(self.clock.now), update)
        return update

    def catch_up(self) -> PlaceUpdate:
        """Smooth a few instants. Smoothed frames come in bursts, which would hold up the filter."""
        update = PlaceUpdate(self._place, [], [], [])
        self._add_smoothed(self._fusion.smooth(self.clock.now, _CATCH_UP_INSTANTS), update)
        return update

    def advance(self, now: float) -> PlaceUpdate:
        """Stop waiting for cameras whose frames should have come by `now`."""
        update = PlaceUpdate(self._place, [], [], [])
        self._add_filtered(self._fusion.advance(now), update)
        return update

    def flush(self) -> PlaceUpdate:
        """End every track. Pushing may go on, with new ones."""
        update = PlaceUpdate(self._place, [], [], [])
        self._finish(update)
        return update

    def change_clocks(self, newest: float) -> PlaceUpdate:
        """End every track, and forget what the wrong clocks taught. Stamps now reach `newest`.

        Times that were fused already are not fused again, unless that would stop all the cameras.
        """
        update, now = self.flush(), max(self.clock.now, self._resume_after)
        self.clock, self.left_out, self._warnings = SharedClock(), {}, {}
        self._resume_after = now if newest >= now - TOLERANCE_SECONDS else -math.inf
        self._start(self._restored)
        return update

    def snapshot(self) -> Arrays:
        """What has been learned about the cameras."""
        return self._fusion.snapshot()

    def restore(self, state: Arrays) -> None:
        """Go on from a snapshot. A malformed one raises ValueError."""
        self._fusion.restore(state)
        self._restored = state

    def warnings(self, past: bool = False) -> dict[str, str]:
        """A sentence for each camera that is amiss; with `past`, also for each that has been."""
        now = self._fusion.warnings()
        self._warnings |= now
        return dict(self._warnings) if past else now

    def hints(self) -> list[Hint]:
        """The central belief at the newest filtered instant, for each camera."""
        return self._fusion.hints()

    def health(self) -> dict[str, dict[str, float]]:
        learned = self._fusion.health()
        return {
            camera: {**learned.get(camera, {}), "frames_off_clock": self._off_clock[camera]}
            for camera in self._views
        }

    def _start(self, learned: Arrays | None) -> None:
        site, place, views = self._site, self._place, list(self._views.values())
        settings, rng = site.settings.fuse, generator(site.settings.seed, "fuse", place)
        self._fusion = Fusion(
            place, views, site.area, settings, self._ids, rng, not self._causal, self._parameters
        )
        if learned is not None:
            self._fusion.restore(learned)
        self._passages = PassageLog(place, self._parameters)

    def _finish(self, update: PlaceUpdate) -> None:
        last = self._fusion.flush()
        self._add_filtered(last.filtered, update)
        self._add_smoothed(last.smoothed, update)
        update.passages.extend(self._passages.flush())
        self._start(self.snapshot())

    def _on_time(self, tracks: CameraTracks, update: PlaceUpdate) -> bool:
        if self._resume_after - _LONGEST_OVERLAP_SECONDS < tracks.time <= self._resume_after:
            self._off_clock[tracks.camera] += 1
            return False
        stamp = self.clock.judge(tracks.camera, tracks.time)
        if self.clock.now > self._resume_after + TOLERANCE_SECONDS or stamp is Stamp.JUMPED_BACK:
            self._resume_after = -math.inf
        if stamp is Stamp.JUMPED_BACK:
            self._finish(update)
        elif stamp is Stamp.OFF:
            self._off_clock[tracks.camera] += 1
            if self._off_clock[tracks.camera] == _OFF_FRAMES_BEFORE_WARNING:
                skew = self.clock.skews[tracks.camera]
                self.left_out[tracks.camera] = skew_message(tracks.camera, skew)
        return stamp is not Stamp.OFF

    def _fit_view(self, tracks: CameraTracks) -> None:
        """A camera's first frame tells the size of the pictures that it was calibrated on."""
        if tracks.camera not in self._sized:
            self._sized.add(tracks.camera)
            self._views[tracks.camera] = self._site.view(tracks.camera, tracks.size)
            self._fusion.set_view(self._views[tracks.camera])

    def _add_filtered(self, instants: list[PlaceTracks], update: PlaceUpdate) -> None:
        for instant in instants:
            update.filtered.append(instant)
            update.passages.extend(self._passages.filtered(instant))
            if self._causal:
                self._add_smoothed([instant], update)

    def _add_smoothed(self, instants: list[PlaceTracks], update: PlaceUpdate) -> None:
        for instant in instants:
            update.smoothed.append(instant)
            update.passages.extend(self._passages.smoothed(instant))
