"""zones.csv and lines.csv, counted from the final floor.csv and boxes.csv."""

import csv
import heapq
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import groupby
from operator import attrgetter, itemgetter
from pathlib import Path
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

from camweave.core.text import csv_cell
from camweave.io.atomic import replacing
from camweave.site.site import Site
from camweave.stages.zones.counter import Counts, ZoneCounter, ZoneEvent
from camweave.stages.zones.parameters import DEFAULTS
from camweave.stages.zones.site_counter import PictureCounter
from camweave.tools.report.journeys import SIDES, box_pieces, picture_sizes
from camweave.tools.report.rows import Piece, pieces

_HEADERS = {
    "zones.csv": "time,zone,event,person,dwell,occupancy,entries,exits",
    "lines.csv": "time,line,direction,person,to_left,to_right",
}
# Each place's rows are in time order, but one place may be written this long after another.
_DISORDER_SECONDS = 60.0
_WHO = [("time", float), ("track", np.int64), ("person", np.int64)]
_FLOOR_ROW = np.dtype([*_WHO, ("position", float, 2)])
_BOX_ROW = np.dtype([*_WHO, ("camera", int), ("box", float, 4), ("size", float, 2)])
Rows: TypeAlias = "NDArray[np.void]"
_time = attrgetter("time")


def write_zone_files(site: Site, out: Path) -> Counts:
    """Write a row for each event, in time order, with the counts after it. Give the totals."""
    counts = Counts(site.zone_names, site.line_names)
    if not (counts.zones or counts.lines):
        for name in _HEADERS:
            _remove_if_ours(out / name)  # it would be that of an earlier run
        return counts
    sources: list[_Source] = [_Pictures(site, out)] if site.counting_cameras else []
    if site.settings.zones or site.settings.lines:
        sources.append(_Floor(site, out))
    with ExitStack() as files:
        zones, lines = (_writer(out / name, files) for name in _HEADERS)
        for _, _, event in heapq.merge(*map(_events, sources), key=itemgetter(0, 1)):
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


class _Source(Protocol):
    """A result file, and what counts its rows."""

    def read(self) -> Iterator[tuple[Rows, list[str]]]:
        """Rows, each with the place or camera within which they are in time order."""

    def push(self, rows: Rows) -> list[ZoneEvent]: ...

    def flush(self) -> list[ZoneEvent]: ...


class _Floor:
    def __init__(self, site: Site, out: Path) -> None:
        self._path = out / "floor.csv"
        self._counter = ZoneCounter(site.settings.zones, site.settings.lines)

    def read(self) -> Iterator[tuple[Rows, list[str]]]:
        for piece in pieces(self._path, ["time", "track", "person", "x", "y"]):
            rows = _rows(piece, _FLOOR_ROW)
            rows["position"] = piece.numbers("x", "y")
            yield rows, piece.texts("place") if "place" in piece else [""] * len(rows)

    def push(self, rows: Rows) -> list[ZoneEvent]:
        return self._counter.push(rows["time"], rows["track"], rows["person"], rows["position"])

    def flush(self) -> list[ZoneEvent]:
        return self._counter.flush()


class _Pictures:
    def __init__(self, site: Site, out: Path) -> None:
        self._site, self._path = site, out / "boxes.csv"
        self._counters = [PictureCounter(site, camera) for camera in site.counting_cameras]

    def read(self) -> Iterator[tuple[Rows, list[str]]]:
        numbers = {csv_cell(camera): n for n, camera in enumerate(self._site.counting_cameras)}
        for piece in box_pieces(self._path):
            rows, cameras = _rows(piece, _BOX_ROW), piece.texts("camera")
            rows["camera"] = [numbers.get(camera, -1) for camera in cameras]
            rows["box"], rows["size"] = piece.numbers(*SIDES), picture_sizes(self._site, piece)
            yield rows[rows["camera"] >= 0], [camera for camera in cameras if camera in numbers]

    def push(self, rows: Rows) -> list[ZoneEvent]:
        events = []
        for number, counter in enumerate(self._counters):
            own = rows[rows["camera"] == number]
            columns = [own[name] for name in ("track", "person", "box", "size")]
            events += counter.push(own["time"], *columns)
            # Time passes also for a camera that sees nobody.
            events += counter.push(rows["time"][-1], *(column[:0] for column in columns))
        return events

    def flush(self) -> list[ZoneEvent]:
        return [event for counter in self._counters for event in counter.flush()]


def _rows(piece: Piece, kind: "np.dtype[np.void]") -> Rows:
    rows = np.empty(len(times := piece.times()), kind)
    rows["time"], rows["track"], rows["person"] = times, piece.ids("track"), piece.ids("person")
    return rows


def _events(source: _Source) -> Iterator[tuple[int, float, ZoneEvent]]:
    """In time order, though the exit of someone who was lost from sight is known only later."""
    for jumps, parts in groupby(_parts(source), key=itemgetter(0)):
        waiting: list[ZoneEvent] = []
        for rows in _in_time_order(rows for _, rows in parts):
            waiting = sorted(waiting + source.push(rows), key=_time)
            ready = bisect_left(waiting, rows["time"][-1] - DEFAULTS.lost_seconds, key=_time)
            yield from ((jumps, event.time, event) for event in waiting[:ready])
            del waiting[:ready]
        yield from ((jumps, e.time, e) for e in sorted(waiting + source.flush(), key=_time))


def _parts(source: _Source) -> Iterator[tuple[int, Rows]]:
    """The file's rows, each part with how often time has jumped back, as for a bag on loop."""
    jumps, latest = 0, dict[str, float]()
    for rows, places in source.read():
        start = 0
        for row, (place, time) in enumerate(zip(places, rows["time"].tolist(), strict=True)):
            if time < latest.get(place, time) - DEFAULTS.lost_seconds:
                yield jumps, rows[start:row]
                jumps, start, latest = jumps + 1, row, {}
            latest[place] = time
        yield jumps, rows[start:]


def _in_time_order(parts: Iterable[Rows]) -> Iterator[Rows]:
    held: Rows | None = None
    for rows in filter(len, parts):
        held = rows if held is None else np.concatenate([held, rows])
        held = held[np.argsort(held["time"], kind="stable")]
        if ready := np.searchsorted(held["time"], held["time"][-1] - _DISORDER_SECONDS):
            yield held[:ready]
            held = held[ready:]
    if held is not None:
        yield held
