"""Between the cameras and their places: from each camera's own stamps to a common time."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from camweave.core.records import CameraTracks, Estimates, Hint
from camweave.site.camera_model import View
from camweave.site.site import Site
from camweave.stages.sync.queue import Corrected, CorrectionQueue
from camweave.stages.sync.synchroniser import Synchroniser


class ClockChange(NamedTuple):
    """A place's offsets have changed so much that it must start afresh."""

    place: str
    cameras: list[str]  # whose offsets have
    newest: float  # of its cameras' stamps, corrected


class ClockChain:
    """Finds the offsets within each of some places, and gives their frames in corrected order."""

    def __init__(self, site: Site, places: Iterable[str]) -> None:
        self._site, self._queue = site, CorrectionQueue()
        self._synchronisers: dict[str, Synchroniser] = {}
        for place in places:
            views = [
                site.views[camera] for camera in site.places[place] if site.views[camera].model
            ]
            if len(views) > 1:
                self._synchronisers[place] = Synchroniser(views)
        self._of = {name: each for each in self._synchronisers.values() for name in each.offsets}
        self._views: dict[str, View] = {}  # at the size of each camera's newest frame
        self._ever_corrected: set[str] = set()

    @property
    def agreed(self) -> bool:
        """Whether the clocks that can be compared are all known to agree."""
        return all(each.agreed for each in self._synchronisers.values())

    @property
    def offsets(self) -> dict[str, float]:
        """The seconds that are added to stamps, for the cameras that are off."""
        return {name: each.offsets[name] for name, each in self._of.items() if each.offsets[name]}

    def push(
        self, camera: str, estimates: Estimates[CameraTracks], received: float = math.nan
    ) -> list[Corrected | ClockChange]:
        """`received` is the time of arrival by this machine's clock, where that means something."""
        changed: list[str] = []
        for tracks in estimates.filtered if camera in self._of else ():
            self._fit_view(tracks)
            changed += self._of[camera].push(tracks, received)
        self._tell_queue()
        if not changed:
            return [*self.correct(camera, estimates)]
        place = self._site.place_of[camera]
        newest = max(map(self._queue.newest, self._of[camera].linked))
        return [
            *self.release(place),
            ClockChange(place, changed, newest),
            *self.correct(camera, estimates),
        ]

    def correct(self, camera: str, estimates: Estimates[CameraTracks]) -> list[Corrected]:
        """As `push`, but learning nothing."""
        looped = any(map(self._queue.jumps_back, estimates.filtered))
        ended = self.release(self._site.place_of[camera]) if looped else []
        return ended + self._queue.push(camera, estimates)

    def release(self, *places: str) -> list[Corrected]:
        """The frames of these places that wait for others."""
        cameras = {c for place in places for c in self._site.places[place]}
        return self._queue.release(cameras)

    def conclude(self) -> None:
        """Use all that has been seen, rather than wait for each pair's turn."""
        for each in self._synchronisers.values():
            each.conclude()
        self._tell_queue()

    def rewind(self) -> None:
        """Keep the offsets, for frames that will come again from the beginning."""
        self._queue = CorrectionQueue()
        self._ever_corrected.clear()
        self._tell_queue()

    def to_camera(self, hint: Hint) -> Hint:
        """On the camera's own clock."""
        offset = self._of[hint.camera].offsets[hint.camera] if hint.camera in self._of else 0.0
        return replace(hint, time=hint.time - offset) if offset else hint

    def health(self) -> dict[str, dict[str, float]]:
        """For each camera that is or was off: what is added, and the `clock_offset` to set."""
        offsets = self.offsets
        return {
            camera: {
                "clock_correction_s": offsets.get(camera, 0.0),
                "clock_offset_s": self._total(camera, offsets.get(camera, 0.0)),
            }
            for camera in self._of
            if camera in self._ever_corrected
        }

    def warnings(self) -> dict[str, str]:
        return {
            camera: f"{camera}: its stamps are {abs(offset):g} s "
            f"{'behind' if offset > 0 else 'ahead of'} the others', judging by the people that "
            f"they see, and are corrected; set `clock_offset: {self._total(camera, offset)}`"
            for camera, offset in self.offsets.items()
        }

    def _fit_view(self, tracks: CameraTracks) -> None:
        camera, size, view = tracks.camera, tracks.size, self._views.get(tracks.camera)
        if view is None or view.size != size:
            self._views[camera] = view.resized(size) if view else self._site.view(camera, size)
            self._of[camera].set_view(self._views[camera])

    def _total(self, camera: str, offset: float) -> float:
        return round(self._site.settings.cameras[camera].clock_offset + offset, 3)

    def _tell_queue(self) -> None:
        correcting = [each for each in self._synchronisers.values() if any(each.offsets.values())]
        offsets = {camera: each.offsets[camera] for each in correcting for camera in each.linked}
        self._queue.set_offsets(offsets)
        self._ever_corrected.update(camera for camera in offsets if offsets[camera])
