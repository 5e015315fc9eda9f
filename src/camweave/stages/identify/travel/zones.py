"""Entry zones: the parts of each picture where passages begin and end."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from camweave.core.records import Crossing, Floats, Ints
from camweave.site.camera_model import View
from camweave.stages.identify.parameters import TravelParameters
from camweave.stages.identify.state.rows import Arrays, Rows

_UNKNOWN = np.nan, np.nan


class EntryZones:
    """Clusters of foot pixels. Zone c is camera c's first; zones are only ever added."""

    def __init__(
        self,
        places: Mapping[str, Sequence[str]],
        views: Mapping[str, View],
        parameters: TravelParameters,
    ) -> None:
        self._parameters = parameters
        self.names = list(views)
        self.index = {camera: n for n, camera in enumerate(views)}
        place_of = {camera: n for n, cameras in enumerate(places.values()) for camera in cameras}
        self._views = list(views.values())
        self._places = np.array([place_of[camera] for camera in views])
        self.calibrated = np.array([view.model is not None for view in views.values()])
        self.diagonals = np.array([np.hypot(*view.region[2:]) for view in views.values()])
        self.cameras: Ints = np.arange(len(views))  # of each zone
        self.centres: Floats = np.full((len(views), 2), np.nan)

    def __len__(self) -> int:
        return len(self.cameras)

    @property
    def places(self) -> Ints:
        """The place of each zone."""
        return self._places[self.cameras]

    def use_view(self, view: View) -> None:
        """Crossings are in the pixels of the pictures that come, which may be a substream's."""
        camera = self.index[view.name]
        if view.size != self._views[camera].size:
            self._views[camera], self.diagonals[camera] = view, np.hypot(*view.region[2:])

    def locate(self, crossing: Crossing) -> tuple[Any, ...]:
        """The crossing as an END."""
        camera = self.index[crossing.camera]
        if crossing.pixel is None:
            return crossing.time, camera, camera, _UNKNOWN, _UNKNOWN
        pixels, model = np.array([crossing.pixel], float), self._views[camera].model
        scale = self._parameters.diagonal_metres / self.diagonals[camera]
        metres = model.to_floor(pixels) if model else pixels * scale
        return crossing.time, camera, self._nearest(camera, pixels)[0], pixels[0], metres[0]

    def fit(self, ends: Rows) -> None:
        """Open a zone wherever ends lie far from every other, and move each to its ends' mean."""
        for camera, rows in _by_camera(ends):
            pixels = ends["pixel"][rows].astype(float)
            # The site file may not tell the picture's size.
            self.diagonals[camera] = max(self.diagonals[camera], np.hypot(*np.ptp(pixels, axis=0)))
            if np.isnan(self.centres[camera, 0]):
                self.centres[camera] = pixels[0]
            radius = self._parameters.zone_radius * self.diagonals[camera]
            while (own := self.cameras == camera).sum() < self._parameters.most_zones:
                away = np.linalg.norm(pixels[:, None] - self.centres[own], axis=2).min(1)
                if not len(far := pixels[away > radius]):
                    break
                self.cameras = np.append(self.cameras, camera)
                self.centres = np.vstack([self.centres, far[0]])
            nearest = self._nearest(camera, pixels)
            for zone in np.unique(nearest):
                self.centres[zone] = pixels[nearest == zone].mean(0)

    def assign(self, passages: Rows) -> None:
        """Put both ends of each ROW or TRIP in their nearest zones."""
        for ends in passages["enter"], passages["leave"]:
            for camera, rows in _by_camera(ends):
                ends["zone"][rows] = self._nearest(camera, ends["pixel"][rows])

    def save(self) -> Arrays:
        return {"cameras": self.cameras, "centres": self.centres, "diagonals": self.diagonals}

    def load(self, saved: Arrays) -> None:
        self.cameras, self.centres = saved["cameras"].copy(), saved["centres"].copy()
        self.diagonals = saved["diagonals"].copy()

    def _nearest(self, camera: int, pixels: Floats) -> Ints:
        own = np.flatnonzero(self.cameras == camera)
        nearest: Ints = own[((pixels[:, None] - self.centres[own]) ** 2).sum(2).argmin(1)]
        return nearest


def _by_camera(ends: Rows) -> list[tuple[int, Ints]]:
    cameras = np.where(np.isfinite(ends["pixel"][:, 0]), ends["camera"], -1)
    return [(c, np.flatnonzero(cameras == c)) for c in np.unique(cameras[cameras >= 0]).tolist()]
