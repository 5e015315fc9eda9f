"""zones.csv and lines.csv, counted from the final floor.csv."""

import csv
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import groupby
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from camweave.core.text import csv_cell
from camweave.io.atomic import replacing
from camweave.site.site import Site
from camweave.stages.zones.counter import Counts, ZoneCounter, ZoneEvent
from camweave.stages.zones.parameters import DEFAULTS
from camweave.tools.report.rows import pieces

_HEADERS = {
    "zones.csv": "time,zone,event,person,dwell,occupancy,entries,exits",
    "lines.csv": "time,line,direction,person,to_left,to_right",
}
# Each place's rows are in time order, but one place may be written this long after another.
_DISORDER_SECONDS = 60.0
_ROW = np.dtype(
    [("time", float), ("track", np.int64), ("person", np.int64), ("position", float, 2)]
)
Rows: TypeAlias = "NDArray[np.void]"
_time = attrgetter("time")


def write_zone_files(site: Site, out: Path) -> Counts:
    """Write a row for each event, in time order, with the counts after it. Give the totals."""
    settings = site.settings
    counts = Counts(list(settings.zones), list(settings.lines))
    if not (settings.zones or settings.lines):
        for name in _HEADERS:
            _remove_if_ours(out / name)  # it would be that of an earlier run
        return counts
    with ExitStack() as files:
        zones, lines = (_writer(out / name, files) for name in _HEADERS)
        for event in _events(ZoneCounter(settings.zones, settings.lines), out / "floor.csv"):
            counts.add(event)
            start = f"{event.time:.6f}", csv_cell(event.name), event.kind, event.person
            if event.kind in ("entry", "exit"):
                zone = counts.zones[event.name]
                dwell = f"{event.dwell:.3f}" if event.kind == "exit" else ""
                zones.writerow([*start, dwell, zone.occupancy, zone.entries, zone.exits])
            else:
                line = counts.lines[event.name]
                lines.writerow([*start, line.to_left, line.to_right])
    return counts


def _remove_if_ours(path: Path) -> None:
    header = f"{_HEADERS[path.name]}\n".encode()
    if path.is_file():
        with path.open("rb") as file:
            ours = file.read(len(header)) == header
        if ours:
            path.unlink()


def _writer(path: Path, files: ExitStack) -> Any:
    draft = files.enter_context(replacing(path))
    file = files.enter_context(draft.open("w", newline="", encoding="utf-8"))
    writer = csv.writer(file, lineterminator="\n")
    writer.writerow(_HEADERS[path.name].split(","))
    return writer


def _events(counter: ZoneCounter, path: Path) -> Iterator[ZoneEvent]:
    """In time order, though the exit of someone who was lost from sight is known only later."""
    for _, parts in groupby(_parts(path), key=lambda part: part[0]):
        waiting: list[ZoneEvent] = []
        for rows in _in_time_order(rows for _, rows in parts):
            waiting += counter.push(rows["time"], rows["track"], rows["person"], rows["position"])
            waiting.sort(key=_time)
            ready = bisect_left(waiting, rows["time"][-1] - DEFAULTS.lost_seconds, key=_time)
            yield from waiting[:ready]
            del waiting[:ready]
        yield from sorted(waiting + counter.flush(), key=_time)


def _parts(path: Path) -> Iterator[tuple[int, Rows]]:
    """The file's rows, each part with how often time has jumped back, as for a bag on loop."""
    jumps, latest = 0, dict[str, float]()
    for piece in pieces(path, ["time", "track", "person", "x", "y"]):
        rows = np.empty(len(times := piece.times()), _ROW)
        rows["time"], rows["position"] = times, piece.numbers("x", "y")
        rows["track"], rows["person"] = piece.ids("track"), piece.ids("person")
        places, start = piece.texts("place") if "place" in piece else [""] * len(rows), 0
        for row, (place, time) in enumerate(zip(places, times.tolist(), strict=True)):
            if time < latest.get(place, time) - DEFAULTS.lost_seconds:
                yield jumps, rows[start:row]
                jumps, start, latest = jumps + 1, row, {}
            latest[place] = time
        yield jumps, rows[start:]


def _in_time_order(parts: Iterable[Rows]) -> Iterator[Rows]:
    held = np.empty(0, _ROW)
    for rows in filter(len, parts):
        held = np.concatenate([held, rows])
        held = held[np.argsort(held["time"], kind="stable")]
        if ready := np.searchsorted(held["time"], held["time"][-1] - _DISORDER_SECONDS):
            yield held[:ready]
            held = held[ready:]
    if len(held):
        yield held
