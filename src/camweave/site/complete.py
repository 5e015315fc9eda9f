"""Adding to a site what only its input can tell."""

from collections.abc import Mapping
from dataclasses import replace

from camweave.core.records import Size
from camweave.site.calibration import calibrated_size
from camweave.site.settings.camera import Camera
from camweave.site.site import Site


def with_cameras(site: Site, changed: Mapping[str, Camera]) -> Site:
    cameras = site.settings.cameras | dict(changed)
    return replace(site, settings=site.settings.model_copy(update={"cameras": cameras}))


def with_sizes(site: Site, sizes: Mapping[str, Size]) -> Site:
    """The site with `image_size` where it had none, so that places follow from the real views."""
    sized = {
        name: camera.model_copy(update={"image_size": calibrated_size(camera, sizes[name])})
        for name, camera in site.settings.cameras.items()
        if name in sizes
    }
    unstated = {name: sizes[name] for name in sized if not site.settings.cameras[name].image_size}
    return replace(
        with_cameras(site, sized),
        seen_sizes={**site.seen_sizes, **sizes},
        unstated_sizes={**site.unstated_sizes, **unstated},
    )
