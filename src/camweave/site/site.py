"""A site: its settings, and what follows from them."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from camweave.core.records import Floats, Size
from camweave.site.calibration import calibrated_size, camera_model, nominal_size
from camweave.site.camera_model import View
from camweave.site.floor import find_places
from camweave.site.settings.site import SiteSettings


@dataclass(frozen=True, eq=False)
class Site:
    """One installation. Paths in `settings` are absolute; `path` is where they came from."""

    path: Path
    settings: SiteSettings

    def view(self, camera: str, size: Size | None = None) -> View:
        """A camera's view for pictures of `size`, rescaled if it was calibrated at another."""
        entry = self.settings.cameras[camera]
        guess = entry.image_size or nominal_size(entry.calibration)
        calibrated_at = calibrated_size(entry, size) if size else guess
        model = camera_model(entry.calibration, calibrated_at) if entry.calibration else None
        view = View(camera, calibrated_at, model, entry.crop, tuple(map(np.array, entry.ignore)))
        return view.resized(size) if size and size != calibrated_at else view

    @cached_property
    def views(self) -> dict[str, View]:
        """Every camera's view, as far as the site file alone tells."""
        return {camera: self.view(camera) for camera in self.settings.cameras}

    @cached_property
    def places(self) -> dict[str, tuple[str, ...]]:
        """Each place's cameras. Every machine finds the same, as no picture is consulted."""
        named = {name: entry.place for name, entry in self.settings.cameras.items() if entry.place}
        return find_places(list(self.views.values()), named)

    @cached_property
    def place_of(self) -> dict[str, str]:
        return {camera: place for place, cameras in self.places.items() for camera in cameras}

    @cached_property
    def area(self) -> "Floats | None":
        return None if self.settings.area is None else np.array(self.settings.area)
