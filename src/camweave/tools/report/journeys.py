"""A run's passages and the paths walked in them, thinned to a size that a page can hold."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Ints, Size
from camweave.core.text import csv_cell
from camweave.estimation.boxes import feet
from camweave.site.complete import with_sizes
from camweave.site.layout import Station, on_tile
from camweave.site.site import Site
from camweave.tools.report.rows import Piece, pieces

MOST_PASSAGES = 100_000
_MOST_POINTS = 400_000  # besides the two ends of each passage
_FINEST_SECONDS = 0.2
SIDES = "left", "top", "width", "height"
_SIZE = "image_width", "image_height"


class Stay(NamedTuple):
    """One row of passages.csv."""

    passage: str
    person: int
    place: str
    camera: str
    leave_camera: str
    enter: float
    leave: float
    confidence: float


@dataclass(frozen=True, eq=False)
class Paths:
    """Points at even steps of time along each stay."""

    starts: Ints  # (stays + 1,) each stay's first point
    seconds: Floats  # (n,) since the stay's `enter`
    points: Floats  # (n, 2) on the floor, or on a schematic tile

    def time_spent(self) -> tuple[Floats, Floats]:
        """An (m, 2) point somewhere within each step, and the (m,) seconds that it stands for.

        The steps' own ends would not do: all who come by one door would put them on the same spots.
        """
        steps = np.setdiff1d(np.arange(len(self.points)), self.starts - 1)
        shares = np.random.default_rng(0).random((len(steps), 1))
        points = self.points[steps] + shares * (self.points[steps + 1] - self.points[steps])
        return points, self.seconds[steps + 1] - self.seconds[steps]


def read_stays(site: Site, out: Path) -> tuple[list[Stay], int]:
    """The last MOST_PASSAGES passages in order of entry, and how many there are in all."""
    names = {csv_cell(name): name for name in (*site.settings.cameras, *site.places)}
    stays: deque[Stay] = deque(maxlen=MOST_PASSAGES)
    total = 0
    for piece in pieces(out / "passages.csv", ["passage", "person", "camera", "enter", "leave"]):
        place, camera, leave_camera = (
            [names.get(cell, cell) for cell in piece.texts(column if column in piece else "camera")]
            for column in ("place", "camera", "leave_camera")
        )
        enter, leave = piece.numbers("enter", "leave").T
        sure = piece.numbers("confidence")[:, 0] if "confidence" in piece else np.ones(len(enter))
        who = piece.texts("passage"), piece.ids("person").tolist()
        when = enter.tolist(), np.maximum(leave, enter).tolist()
        stays.extend(map(Stay, *who, place, camera, leave_camera, *when, sure.tolist()))
        total += len(enter)
    return sorted(stays, key=lambda stay: (stay.enter, stay.person)), total


def spans_in_view(stays: list[Stay]) -> list[list[float]]:
    """From stays in order of entry: when each person was in any view, overlapping stays joined."""
    spans: list[list[float]] = []
    latest: dict[int, list[float]] = {}
    for stay in stays:
        if (span := latest.get(stay.person)) and stay.enter <= span[1]:
            span[1] = max(span[1], stay.leave)
        else:
            spans.append([stay.enter, stay.leave])
            latest[stay.person] = spans[-1]
    return spans


def read_paths(site: Site, out: Path, stays: list[Stay], stations: dict[str, Station]) -> Paths:
    """From floor.csv; for cameras without calibration, from boxes.csv onto their tiles."""
    slots = _Slots(stays)
    if (out / "floor.csv").exists():
        for piece in pieces(out / "floor.csv", ["time", "track", "x", "y"]):
            slots.fill(piece.texts("track"), piece.times(), piece.numbers("x", "y"))
    tiled = [name for name, station in stations.items() if station.schematic]
    if tiled and (out / "boxes.csv").exists():
        sizes = _fill_with_pixels(site, slots, out / "boxes.csv", tiled)
        for number, name in enumerate(tiled):
            entry, own = site.settings.cameras[name], slots.tiles == number
            region = np.array(entry.crop or (0, 0, *(entry.image_size or sizes[number])))
            within = slots.points[own] - region[:2]
            slots.points[own] = on_tile(stations[name], within, (region[2], region[3]))
    return slots.paths()


class _Slots:
    """Room for every point, set aside beforehand: rows may come in any order and any number."""

    def __init__(self, stays: list[Stay]) -> None:
        self._rows = {stay.passage: row for row, stay in enumerate(stays)}
        self._enters = np.array([stay.enter for stay in stays])
        lengths = np.array([stay.leave for stay in stays]) - self._enters
        self._step = max(_FINEST_SECONDS, lengths.sum() / _MOST_POINTS)
        self._lasts = np.ceil(lengths / self._step).astype(int)
        self._starts = np.append(0, np.cumsum(self._lasts + 1))
        self._seconds = np.full(self._starts[-1], np.nan)
        self.points = np.zeros((self._starts[-1], 2))
        self.tiles = np.full(self._starts[-1], -1)  # whose pixels a point is in; -1 for the floor

    def fill(
        self, passages: list[str], times: Floats, points: Floats, tiles: "Ints | None" = None
    ) -> None:
        rows = np.array([self._rows.get(passage, -1) for passage in passages], int)
        kept = np.flatnonzero(rows >= 0)
        rows = rows[kept]
        seconds = times[kept] - self._enters[rows]
        steps = np.clip(np.ceil(seconds / self._step), 0, self._lasts[rows]).astype(int)
        slots = self._starts[rows] + steps
        if tiles is not None:
            unplaced = np.isnan(self._seconds[slots]) | (self.tiles[slots] >= 0)
            kept, slots, seconds = kept[unplaced], slots[unplaced], seconds[unplaced]
            self.tiles[slots] = tiles[kept]
        self._seconds[slots], self.points[slots] = seconds, points[kept]

    def paths(self) -> Paths:
        filled = np.flatnonzero(np.isfinite(self._seconds))
        starts = np.searchsorted(filled, self._starts)
        return Paths(starts, self._seconds[filled], self.points[filled])


def _fill_with_pixels(site: Site, slots: _Slots, path: Path, cameras: list[str]) -> Floats:
    """In the pixels of each camera's `image_size`.

    Gives (cameras, 2) how far each camera's boxes reach, which stands in where there is none.
    """
    stated = np.array([site.settings.cameras[name].image_size or (0, 0) for name in cameras])
    numbers = {csv_cell(camera): number for number, camera in enumerate(cameras)}
    sizes = np.ones((len(cameras), 2))
    for piece in box_pieces(path):
        tiles = np.array([numbers.get(cell, -1) for cell in piece.texts("camera")])
        own = np.flatnonzero(tiles >= 0)
        boxes, passages = piece.numbers(*SIDES)[own], piece.texts("passage")
        scales = stated[tiles[own]] / picture_sizes(site, piece)[own]
        boxes = boxes * np.tile(np.where(scales > 0, scales, 1), 2)
        np.maximum.at(sizes, tiles[own], boxes[:, :2] + boxes[:, 2:])
        slots.fill([passages[row] for row in own], piece.times()[own], feet(boxes), tiles[own])
    return sizes


def box_pieces(path: Path) -> Iterator[Piece]:
    return pieces(path, ["time", "camera", "frame", "person", *SIDES, "score", "passage"])


def picture_sizes(site: Site, piece: Piece) -> Floats:
    """The (n, 2) size of each box's picture. Older files do not say: it is then the site's."""
    if all(column in piece for column in _SIZE):
        return np.maximum(piece.numbers(*_SIZE), 1)
    sizes = {csv_cell(name): site.seen_sizes.get(name, v.size) for name, v in site.views.items()}
    return np.array([sizes.get(camera, (1, 1)) for camera in piece.texts("camera")], float)


def with_recorded_sizes(site: Site, out: Path) -> Site:
    """The site with `image_size` for the cameras that count in their pictures, from boxes.csv.

    In an older file, how far the boxes reach stands in.
    """
    cameras = site.settings.cameras
    wanted = {csv_cell(n): n for n in site.counting_cameras if not cameras[n].image_size}
    sizes: dict[str, Size] = {}
    for piece in box_pieces(out / "boxes.csv") if wanted else ():
        boxes, cells = piece.numbers(*SIDES), np.array(piece.texts("camera"))
        recorded = all(column in piece for column in _SIZE)
        reach = picture_sizes(site, piece) if recorded else boxes[:, :2] + boxes[:, 2:]
        for cell in wanted.keys() & set(cells.tolist()):
            own = np.vstack([reach[cells == cell], sizes.get(wanted[cell], (1, 1))])
            width, height = np.ceil(own[0] if recorded else own.max(0)).astype(int).tolist()
            sizes[wanted.pop(cell) if recorded else wanted[cell]] = width, height
        if not wanted:
            break
    return with_sizes(site, sizes) if sizes else site
