"""A site in words: its cameras, places and links, and what looks wrong."""

from collections.abc import Iterator, Mapping

import cv2
import numpy as np

from camweave.core.records import Floats
from camweave.site.calibration import fit_error
from camweave.site.floor import footprint
from camweave.site.lens import Fisheye
from camweave.site.site import Site
from camweave.tools.check.probes import Probe

# Of the picture's height. A careful click is a tenth of this.
_DOUBTFUL_FIT = 0.02
_DOUBTFUL_REACH = np.radians(80)


def summarise(site: Site, probes: Mapping[str, Probe]) -> str:
    header = ["camera", "input", "size", "fps", "frames", "first time", "calibration"]
    rows = [header] + [
        [name, *_input_cells(probes.get(name)), _calibration(site, name)]
        for name in site.settings.cameras
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    lines += ["", "places"] + [f"  {name}: {', '.join(c)}" for name, c in site.places.items()]
    lines += ["", "links"]
    for link in site.settings.links:
        spread = f", spread {link.spread:g} s" if link.spread else ""
        lines.append(f"  {' - '.join(link.between)}: {link.seconds:g} s{spread}")
    if not site.settings.links:
        lines.append("  none given; they are learned")
    return "\n".join(lines)


def doubts(site: Site, probes: Mapping[str, Probe]) -> Iterator[str]:
    """What is valid, but is probably not what the user wants."""
    for name, camera in site.settings.cameras.items():
        view, probe = site.views[name], probes.get(name)
        if probe and not probe.last:
            yield f"{name}: no frames came from {probe.input}"
        if probe and probe.last and probe.last.size != view.size:
            yield f"{name}: the calibration is for {_size(view.size)}, and will be rescaled"
        if min(view.region[2:]) <= 0 and camera.image_size:
            yield f"{name}: the crop lies outside the picture"
        if not (camera.calibration and view.model):
            continue
        outline = footprint(view)
        if not len(outline):
            yield f"{name}: by its calibration it sees no floor near enough to follow people on"
        elif site.area is not None and not _meet(outline, site.area):
            yield f"{name}: sees none of `area`, so it will report nobody"
        if isinstance(view.model.lens, Fisheye) and _folds(view.model.lens, view.region):
            yield (
                f"{name}: its `dist` holds only to {np.degrees(view.model.lens.reach):.0f} degrees "
                "from the axis; people further out get no position"
            )
        points = np.array(camera.calibration.points or [])
        if len(points) and fit_error(view.model, points) > _DOUBTFUL_FIT * view.size[1]:
            yield f"{name}: its points disagree; look for a wrong one in its picture"


def _folds(lens: Fisheye, region: tuple[int, int, int, int]) -> bool:
    """Whether the polynomial turns back within the picture, and short of a half sphere."""
    left, top, width, height = region
    middles = (left, top) + np.array([[0, 0.5], [1, 0.5], [0.5, 0], [0.5, 1]]) * (width, height)
    return lens.reach < _DOUBTFUL_REACH and bool(np.isnan(lens.rays(middles)).any())


def _meet(outline: Floats, area: Floats) -> bool:
    """Whether a convex outline shares floor with the hull of `area`."""
    near = [(shape - area[0]).astype(np.float32) for shape in (outline, area)]
    return bool(cv2.intersectConvexConvex(near[0], cv2.convexHull(near[1]))[0] > 0)


def _input_cells(probe: Probe | None) -> list[str]:
    if probe is None or probe.last is None:
        return [probe.input if probe else "not probed", "-", "-", "0" if probe else "-", "-"]
    rate = f"{probe.rate:.1f}" if probe.rate else "-"
    total = "-" if probe.total is None else str(probe.total)
    return [probe.input, _size(probe.last.size), rate, total, f"{probe.start:.2f}"]


def _calibration(site: Site, name: str) -> str:
    calibration, model = site.settings.cameras[name].calibration, site.views[name].model
    if not (calibration and model):
        return "none"
    words = "floor only"
    if model.position is not None:
        words = "at ({:.1f}, {:.1f}), {:.1f} m high".format(*model.position)
    if isinstance(model.lens, Fisheye):
        words = f"fisheye {words}"
    if calibration.points and (calibration.K or len(calibration.points) > 4):
        words += f"; points fit to {fit_error(model, np.array(calibration.points)):.1f} px"
    return words


def _size(size: tuple[int, int]) -> str:
    return f"{size[0]}x{size[1]}"
