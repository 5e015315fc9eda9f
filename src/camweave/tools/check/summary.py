"""A site in words: its cameras, places, links, zones and lines."""

from collections.abc import Iterator, Mapping

import numpy as np

from camweave.site.calibration import fit_error
from camweave.site.doubts import rescaling
from camweave.site.lens import Fisheye
from camweave.site.site import Site
from camweave.tools.check.probes import Probe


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
    if counted := list(_counted(site)):
        lines += ["", "counts", *counted]
    return "\n".join(lines)


def input_doubts(site: Site, probes: Mapping[str, Probe]) -> Iterator[str]:
    """What `track` and `up` say only once frames come, or fail to."""
    for name, probe in probes.items():
        if not probe.last:
            yield f"{name}: no frames came from {probe.input}"
        elif probe.last.size != site.views[name].size:
            yield rescaling(name, probe.last.size, site.views[name].size)


def _counted(site: Site) -> Iterator[str]:
    owners = {"on the floor": (site.settings.zones, site.settings.lines)} | {
        f"in the picture of {name}, by the {entry.anchor}": (entry.zones, entry.lines)
        for name, entry in site.settings.cameras.items()
    }
    for where, (zones, lines) in owners.items():
        yield from (f"  zone {name}: {where}" for name in zones)
        yield from (f"  line {name}: {where}" for name in lines)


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
