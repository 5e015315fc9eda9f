"""report.html: one page about a run, made from its result files."""

import base64
import hashlib
import logging
from collections.abc import Mapping
from importlib.resources import files
from pathlib import Path
from typing import Any

import cv2
import jinja2
import numpy as np

from camweave.core.records import Floats, Image
from camweave.core.text import csv_cell
from camweave.io.atomic import replacing
from camweave.site.countable import counting_faults
from camweave.site.layout import lay_out
from camweave.site.site import Site
from camweave.tools.evaluate.table import score_tables
from camweave.tools.report import tables
from camweave.tools.report.charts import BINS, Levels
from camweave.tools.report.draw import person_colour
from camweave.tools.report.floor_view import FloorView
from camweave.tools.report.journeys import (
    Paths,
    Stay,
    read_paths,
    read_stays,
    spans_in_view,
    with_recorded_sizes,
)
from camweave.tools.report.learning import LearningAccount
from camweave.tools.report.rows import pieces
from camweave.tools.report.zone_files import write_zone_files

_log = logging.getLogger(__name__)

_VIEW_LIMIT = 1000, 640


def write_report(
    site: Site,
    out: Path,
    scores: Mapping[str, Any] | None = None,
    thumbnails: Mapping[str, bytes] | None = None,
) -> None:
    """Write report.html, and the zones' and lines' CSV files, from the result files in `out`.

    `thumbnails` are JPEG files by passage. Without them the page holds no picture of anybody.
    """
    stays, total = read_stays(site, out)
    site, warnings = with_recorded_sizes(site, out), tables.warnings(out)
    for fault in counting_faults(site):  # of shapes that were drawn after the run
        if fault.certain and fault.sentence not in warnings:
            _log.warning("%s", fault.sentence)
            warnings.append(fault.sentence)
    counts = write_zone_files(site, out)
    stations = lay_out(site)
    paths = read_paths(site, out, stays, stations)
    view = FloorView(site, stations, paths.points, _VIEW_LIMIT)
    span = min((s.enter for s in stays), default=0.0), max((s.leave for s in stays), default=0.0)
    plan, in_view = view.plan_picture(fineness=2), _in_view(stays, span)
    _render(
        out / "report.html",
        site=site,
        passages=total,
        data=_data(stays, paths, view, span, thumbnails or {})
        | {"busiest": round(in_view.peak_seconds, 3)},
        view=view,
        tiled=any(station.schematic for station in stations.values()),
        to_scale=not all(station.schematic for station in stations.values()),
        plan=None if plan is None else _png(plan),
        heat=_png(view.heat_picture(*paths.time_spent())),
        bins=BINS,
        in_view=in_view,
        counts=counts,
        zone_cameras={zone: n for n, c in site.settings.cameras.items() for zone in c.zones},
        line_cameras={line: n for n, c in site.settings.cameras.items() for line in c.lines},
        occupancy=_occupancy(site, out, span),
        links=tables.links(site, out),
        learning=LearningAccount(out),
        health=tables.health(site, out),
        tampering=tables.tampering(out),
        warnings=warnings,
        scores=score_tables(scores or {}),
    )


def _data(
    stays: list[Stay],
    paths: Paths,
    view: FloorView,
    span: tuple[float, float],
    thumbnails: Mapping[str, bytes],
) -> dict[str, Any]:
    """What the page's script reads. Ids are text, as they may be too large for its numbers."""
    people = {person: n for n, person in enumerate(dict.fromkeys(s.person for s in stays))}
    used = (name for stay in stays for name in (stay.place, stay.camera, stay.leave_camera))
    names = {name: n for n, name in enumerate(dict.fromkeys(used))}
    points = np.column_stack([paths.seconds, view.to_pixels(paths.points)])
    return {
        "start": span[0],
        "seconds": span[1] - span[0],
        "names": list(names),
        "people": [str(person) for person in people],
        "colours": [bytes(person_colour(person)[::-1]).hex() for person in people],
        "person": [people[stay.person] for stay in stays],
        "place": [names[stay.place] for stay in stays],
        "camera": [names[stay.camera] for stay in stays],
        "leaveCamera": [names[stay.leave_camera] for stay in stays],
        "enter": [round(stay.enter - span[0], 3) for stay in stays],
        "leave": [round(stay.leave - span[0], 3) for stay in stays],
        "percent": [round(100 * stay.confidence) for stay in stays],
        "firstPoint": paths.starts.tolist(),
        "points": _base64(points.astype("<f4").tobytes()),
        "thumbnails": {
            n: _base64(thumbnails[stay.passage])
            for n, stay in enumerate(stays)
            if stay.passage in thumbnails
        },
    }


def _in_view(stays: list[Stay], span: tuple[float, float]) -> Levels:
    spans = spans_in_view(stays)
    times: Floats = np.reshape(spans, (-1, 2)).T.ravel()
    order, levels = np.argsort(times, kind="stable"), Levels(*span)
    levels.add(times[order], np.cumsum(np.repeat([1.0, -1.0], len(spans))[order]))
    return levels


def _occupancy(site: Site, out: Path, span: tuple[float, float]) -> dict[str, Levels]:
    levels = {name: Levels(*span) for name in site.zone_names}
    for piece in pieces(out / "zones.csv", ["time", "zone", "occupancy"]) if levels else ():
        zones, rows = np.array(piece.texts("zone")), piece.numbers("time", "occupancy")
        for name, zone in levels.items():
            zone.add(*rows[zones == csv_cell(name)].T)
    return levels


def _render(path: Path, **content: Any) -> None:
    template, style, script = (
        (files("camweave.tools.report") / f"page.{kind}").read_text(encoding="utf-8")
        for kind in ("html", "css", "js")
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    # The page's policy lets this script alone run, and nothing be fetched.
    digest = _base64(hashlib.sha256(script.encode()).digest())
    page = environment.from_string(template).stream(
        style=style, script=script, script_digest=digest, **content
    )
    with replacing(path) as draft:
        page.dump(str(draft), encoding="utf-8")


def _png(image: Image) -> str:
    return _base64(cv2.imencode(".png", image, [cv2.IMWRITE_PNG_COMPRESSION, 6])[1].tobytes())


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode()
