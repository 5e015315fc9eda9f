"""One place: from its cameras' box tracks to floor tracks and passages."""

import itertools
import logging
import math
from collections import Counter
from collections.abc import Iterator

from camweave.core.clock import SharedClock, Stamp, skew_message
from camweave.core.randomness import generator
from camweave.core.records import CameraTracks, Estimates, Hint, PlaceTracks, PlaceUpdate, Size
from camweave.runtime.lineage import Lineage
from camweave.runtime.settling import SettlingQueue
from camweave.site.site import Site
from camweave.stages.fuse.fusion import Fusion
from camweave.stages.identify.passages import PassageLog

log = logging.getLogger(__name__)

# When a bag loops, the first cameras to jump back are in the minority for a frame or two.
_OFF_FRAMES_BEFORE_WARNING = 5
_CATCH_UP_PACE = 1.25  # settled instants for each live one


class PlaceChain:
    """Fuses each lane on its own, gives both the same ids and sums them up as passages.

    With `causal`, nothing is repaired: the settled lane repeats the live one.
    """

    def __init__(self, site: Site, place: str, ids: Iterator[int], causal: bool = False) -> None:
        self.clock = SharedClock()
        self._site, self._place, self._ids, self._causal = site, place, ids, causal
        self._views = {camera: site.views[camera] for camera in site.places[place]}
        self._off_clock: Counter[str] = Counter()
        self._sized: set[str] = set()
        self._start()

    def push(self, estimates: Estimates[CameraTracks], catch_up: bool = True) -> PlaceUpdate:
        """Without `catch_up`, the settled lane waits for calls of the method of that name."""
        update = PlaceUpdate(self._place, [], [], [])
        for tracks in estimates.filtered:
            if self._on_time(tracks, update):
                self._fit_view(tracks)
                self._add_live(self._live.push(tracks), update)
                if not self._causal:
                    self._queue.expect(tracks)
        for tracks in estimates.smoothed:
            self._queue.fill(tracks)
        if catch_up:
            self._settle(self.clock.now, update)
        return update

    def catch_up(self) -> PlaceUpdate:
        """Settle a few instants. Repairs come in bursts, which would hold up the live lane."""
        update = PlaceUpdate(self._place, [], [], [])
        self._settle(self.clock.now, update, round(_CATCH_UP_PACE * len(self._views)) + 1)
        return update

    def advance(self, now: float) -> PlaceUpdate:
        """Stop waiting for cameras whose frames should have come by `now`."""
        update = PlaceUpdate(self._place, [], [], [])
        self._add_live(self._live.advance(now), update)
        return update

    def flush(self) -> PlaceUpdate:
        """End every track. Pushing may go on, with new ones."""
        update = PlaceUpdate(self._place, [], [], [])
        self._finish(update)
        return update

    def hints(self) -> list[Hint]:
        """The central belief at the newest live instant, for each camera."""
        return self._live.hints()

    def health(self) -> dict[str, dict[str, float]]:
        learned = self._live.health()
        return {
            camera: {**learned.get(camera, {}), "frames_off_clock": self._off_clock[camera]}
            for camera in self._views
        }

    def _start(self) -> None:
        self._live, self._settled = self._fusion(repair=False), self._fusion(repair=True)
        self._settled_sizes: dict[str, Size] = {}
        self._queue = SettlingQueue()
        self._lineage = Lineage(self._ids)
        self._passages = PassageLog(self._place)

    def _fusion(self, repair: bool) -> Fusion:
        site, views = self._site, list(self._views.values())
        ids = self._ids if self._causal else itertools.count(1)
        rng = generator(site.settings.seed, "fuse", self._place)
        return Fusion(self._place, views, site.area, site.settings.fuse, ids, rng, repair)

    def _finish(self, update: PlaceUpdate) -> None:
        self._add_live(self._live.flush(), update)
        self._settle(math.inf, update)
        self._add_settled(self._settled.flush(), update)
        update.passages.extend(self._passages.flush())
        self._start()

    def _on_time(self, tracks: CameraTracks, update: PlaceUpdate) -> bool:
        stamp = self.clock.judge(tracks.camera, tracks.time)
        if stamp is Stamp.JUMPED_BACK:
            self._finish(update)
        elif stamp is Stamp.OFF:
            self._off_clock[tracks.camera] += 1
            if self._off_clock[tracks.camera] == _OFF_FRAMES_BEFORE_WARNING:
                log.warning(skew_message(tracks.camera, self.clock.skews[tracks.camera]))
        return stamp is not Stamp.OFF

    def _fit_view(self, tracks: CameraTracks) -> None:
        view = self._views[tracks.camera]
        if tracks.camera not in self._sized:
            view = self._site.view(tracks.camera, tracks.size)
        elif view.size != tracks.size:
            view = view.resized(tracks.size)
        else:
            return
        self._sized.add(tracks.camera)
        self._views[tracks.camera] = view
        self._live.set_view(view)

    def _settle(self, now: float, update: PlaceUpdate, most: float = math.inf) -> None:
        for tracks in self._queue.take(now, most):
            if self._settled_sizes.get(tracks.camera) != tracks.size:
                self._settled_sizes[tracks.camera] = tracks.size
                self._settled.set_view(self._views[tracks.camera].resized(tracks.size))
            self._add_settled(self._settled.push(tracks), update)

    def _add_live(self, instants: list[PlaceTracks], update: PlaceUpdate) -> None:
        for instant in instants:
            named = instant if self._causal else self._lineage.live(instant)
            update.filtered.append(named)
            update.passages.extend(self._passages.push(named, settled=False))
            if self._causal:
                update.smoothed.append(named)
                update.passages.extend(self._passages.push(named, settled=True))

    def _add_settled(self, instants: list[PlaceTracks], update: PlaceUpdate) -> None:
        for instant in map(self._lineage.settled, instants):
            update.smoothed.append(instant)
            update.passages.extend(self._passages.push(instant, settled=True))
