"""Whether a zone or line can ever count anybody."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats
from camweave.site.camera_model import View
from camweave.site.floor import HOPELESS_METRES_PER_PIXEL, footprint, grown, inside, meets
from camweave.site.masking import counting_bounds
from camweave.site.site import Site

# Someone whose feet are this far out of the picture may still show in it, and be placed.
_BEYOND_PICTURE_METRES = 3.0
_LARGEST_USUAL_PICTURE = 4096, 3072
_STEP_METRES = 0.05  # to either side of a line


class ShapeFault(NamedTuple):
    sentence: str
    certain: bool  # that nobody is ever counted


def counting_faults(site: Site) -> Iterator[ShapeFault]:
    """Of all the site's zones and lines."""
    yield from _floor_faults(site)
    for camera in site.counting_cameras:
        yield from picture_faults(site, camera)


def _floor_faults(site: Site) -> Iterator[ShapeFault]:
    shapes = [
        (kind, name, np.array(points))
        for kind, named in (("zones", site.settings.zones), ("lines", site.settings.lines))
        for name, points in named.items()
    ]
    if not shapes:
        return
    views = [_at_its_widest(site, view) for view in site.views.values() if view.model]
    seen = [footprint(view) for view in views]
    reach = [footprint(view, HOPELESS_METRES_PER_PIXEL) for view in views]
    reach = [grown(outline, _BEYOND_PICTURE_METRES) for outline in reach if len(outline)]
    # A camera on a topic that has yet to be heard may bring its calibration with it.
    settled = all(
        entry.calibration or entry.source is not None or entry.detections or name in site.seen_sizes
        for name, entry in site.settings.cameras.items()
    )
    for kind, name, points in shapes:
        start = f"{kind}.{name}: is in metres on the floor"
        if not views:
            cause = "and no camera is calibrated, so it counts nobody. Run `camweave calibrate`, or"
            yield ShapeFault(f"{start}, {cause} {_in_pixels(site, kind, name)}", settled)
        elif not any(meets(outline, points) for outline in reach):
            cause = "where no calibrated camera sees it, so it counts nobody. If these are pixels,"
            yield ShapeFault(f"{start}, {cause} {_in_pixels(site, kind, name)}", settled)
        elif site.area is not None and not meets(site.area, points):
            yield ShapeFault(f"{start}, outside `area`, where nobody is reported", True)
        elif site.area is not None and kind == "lines" and not _divides(points, site.area):
            yield ShapeFault(
                f"{start}, on the edge of `area`; move it in, or widen the area", False
            )
        elif not any(meets(outline, points) for outline in seen if len(outline)):
            yield ShapeFault(
                f"{start}, just out of the cameras' sight, and may count nobody", False
            )


def picture_faults(site: Site, camera: str) -> Iterator[ShapeFault]:
    """Of a camera's own zones and lines, once the size of its pictures is known."""
    entry = site.settings.cameras[camera]
    if not entry.image_size:
        return
    view = site.view(camera)
    (left, top), (right, bottom) = counting_bounds(view)
    corners = np.array([[left, top], [right, top], [right, bottom], [left, bottom]])
    picture = "the picture of {}x{} pixels".format(*view.size)
    advice = (
        ""
        if entry.image_size != site.unstated_sizes.get(camera)
        else ("; if it was drawn on a larger picture, give that size as `image_size`")
    )
    for kind, named in (("zones", view.zones), ("lines", view.lines)):
        for name, pixels in named.items():
            key = f"cameras.{camera}.{kind}.{name}"
            if np.abs(pixels).max() <= 1:
                yield ShapeFault(f"{key}: must be in pixels, not in fractions of the picture", True)
            elif not meets(corners, pixels):
                where = f"lies outside {'the `crop`' if view.crop else picture}, or on its border"
                hint = advice * bool((pixels > view.size).any())
                yield ShapeFault(f"{key}: {where}, so it counts nobody{hint}", True)
            elif advice and (pixels > 2 * np.array(view.size) - (right, bottom)).any():
                yield ShapeFault(f"{key}: reaches outside {picture}{advice}", False)


def _at_its_widest(site: Site, view: View) -> View:
    known = site.settings.cameras[view.name].image_size
    return view if known else replace(view, size=_LARGEST_USUAL_PICTURE)


def _in_pixels(site: Site, kind: str, name: str) -> str:
    points = "[[u, v], [u, v]]" if kind == "lines" else "[[u, v], [u, v], [u, v]]"
    first, *others = site.settings.cameras
    entry = f"cameras: {{{'NAME' if others else first}: {{{kind}: {{{name}: {points}}}}}}}"
    return f"draw it in a camera's picture, in pixels, by moving it under that camera: `{entry}`"


def _divides(ends: Floats, area: Floats) -> bool:
    """Whether a line has some of the area on both of its sides."""
    across, along = ends[1] - ends[0]
    step = _STEP_METRES * np.array([along, -across]) / np.hypot(across, along)
    spots = np.linspace(ends[0], ends[1], 1000)
    return bool((inside(area, spots + step) & inside(area, spots - step)).any())
