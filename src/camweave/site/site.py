"""A site: its settings, and what follows from them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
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
    seen_sizes: Mapping[str, Size] = field(default_factory=dict)
    """Of the pictures that came from each camera."""
    unstated_sizes: Mapping[str, Size] = field(default_factory=dict)
    """The same, of the cameras whose `image_size` is not from the site file."""

    def view(self, camera: str, size: Size | None = None) -> View:
        """A camera's view for pictures of `size`, rescaled if it was calibrated at another."""
        entry = self.settings.cameras[camera]
        guess = entry.image_size or nominal_size(entry.calibration)
        calibrated_at = calibrated_size(entry, size) if size else guess
        model = camera_model(entry.calibration, calibrated_at) if entry.calibration else None
        ignore = tuple(map(np.array, entry.ignore))
        zones, lines = ({n: np.array(p) for n, p in s.items()} for s in (entry.zones, entry.lines))
        view = View(camera, calibrated_at, model, entry.crop, ignore, zones, lines)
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
    def counting_cameras(self) -> list[str]:
        """Those with zones or lines in their picture."""
        return [name for name, entry in self.settings.cameras.items() if entry.zones or entry.lines]

    @cached_property
    def zone_names(self) -> list[str]:
        """Of those on the floor, then of each camera's."""
        return [*self.settings.zones, *(n for c in self.settings.cameras.values() for n in c.zones)]

    @cached_property
    def line_names(self) -> list[str]:
        return [*self.settings.lines, *(n for c in self.settings.cameras.values() for n in c.lines)]

    @cached_property
    def area(self) -> "Floats | None":
        return None if self.settings.area is None else np.array(self.settings.area)
