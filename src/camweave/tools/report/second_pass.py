"""Going through a recording again, now that the results are known."""

import sqlite3
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Frame
from camweave.core.text import csv_cell
from camweave.io.inputs.sources import Recording, open_frames
from camweave.site.paths import is_live
from camweave.site.site import Site
from camweave.tools.report.journeys import SIDES, box_pieces
from camweave.tools.report.rows import Piece, pieces
from camweave.tools.report.tables import clock_offsets

_SAME_SECONDS = 1e-5  # the files hold microseconds
_MOST_SAMPLES = 50_000


def require_recording(site: Site, bag: Path | None) -> None:
    """Refuse devices and streams, whose pictures are gone by the time the results are known."""
    for name, camera in site.settings.cameras.items():
        if bag is None and is_live(camera.source):
            raise InputError(
                f"{site.path}: cameras.{name}.source: is live, and a video or thumbnails need "
                "a recording; give the bag with --bag"
            )


def as_corrected(recording: Recording, out: Path, bag: Path | None) -> Recording:
    """The recording with the times that its frames have in the results, where clocks were off."""
    site, cameras = recording.site, dict(recording.site.settings.cameras)
    offsets = {name: offset for name, offset in clock_offsets(out).items() if name in cameras}
    if not offsets:
        return recording
    for name, offset in offsets.items():
        cameras[name] = cameras[name].model_copy(update={"clock_offset": offset})
    return open_frames(Site(site.path, site.settings.model_copy(update={"cameras": cameras})), bag)


class FrameKeys:
    """How a frame is found in boxes.csv: by time, or by number if its offset may have varied."""

    def __init__(self, out: Path) -> None:
        self._numbered = set(map(csv_cell, clock_offsets(out)))

    def of_frame(self, frame: Frame) -> tuple[str, float]:
        camera = csv_cell(frame.camera)
        return camera, frame.number if camera in self._numbered else frame.time

    def of_rows(self, piece: Piece) -> list[float]:
        numbered = [camera in self._numbered for camera in piece.texts("camera")]
        keys = (
            np.where(numbered, piece.ids("frame"), piece.times())
            if any(numbered)
            else piece.times()
        )
        return list(keys.tolist())


class Boxes(NamedTuple):
    people: list[int]
    boxes: Floats  # (n, 4)


class ResultIndex:
    """The rows of boxes.csv and floor.csv by time; on disk, as a run may be long."""

    def __init__(self, out: Path) -> None:
        self._tables, self._keys = sqlite3.connect(""), FrameKeys(out)
        self._tables.executescript("""
            CREATE TABLE boxes (camera, key, person, left, top, width, height);
            CREATE INDEX by_frame ON boxes (camera, key);
            CREATE TABLE floor (time, track, person, x, y);
            CREATE INDEX by_time ON floor (time);""")
        for piece in box_pieces(out / "boxes.csv"):
            keys = piece.texts("camera"), self._keys.of_rows(piece), piece.ids("person").tolist()
            self._add("boxes", *keys, *piece.numbers(*SIDES).T.tolist())
        for piece in pieces(out / "floor.csv", ["time", "track", "person", "x", "y"]):
            who = piece.texts("track"), piece.ids("person").tolist()
            self._add("floor", piece.times().tolist(), *who, *piece.numbers("x", "y").T.tolist())

    def boxes(self, frame: Frame) -> Boxes:
        camera, key = self._keys.of_frame(frame)
        rows = self._tables.execute(
            "SELECT person, left, top, width, height FROM boxes "
            "WHERE camera = ? AND key BETWEEN ? AND ?",
            (camera, key - _SAME_SECONDS, key + _SAME_SECONDS),
        ).fetchall()
        return Boxes([row[0] for row in rows], np.reshape([row[1:] for row in rows], (-1, 4)))

    def trails(self, start: float, end: float) -> dict[int, Floats]:
        """For each person, the (n, 3) time, x and y of their latest track between two times."""
        tracks: dict[tuple[int, str], list[list[float]]] = {}
        query = "SELECT person, track, time, x, y FROM floor WHERE time BETWEEN ? AND ? ORDER BY 3"
        for person, track, *point in self._tables.execute(query, (start, end + _SAME_SECONDS)):
            tracks.setdefault((person, track), []).append(point)
        by_age = sorted(tracks.items(), key=lambda item: item[1][-1][0])
        return {person: np.array(points) for (person, _), points in by_age}

    def walked(self) -> Floats:
        """An even (n, 2) sample of the floor positions."""
        rows = self._tables.execute("SELECT COUNT(*) FROM floor").fetchone()[0]
        query = "SELECT x, y FROM floor WHERE rowid % ? = 0"
        sample = self._tables.execute(query, (rows // _MOST_SAMPLES + 1,)).fetchall()
        return np.reshape(sample, (-1, 2))

    def close(self) -> None:
        self._tables.close()

    def _add(self, table: str, *columns: Iterable[object]) -> None:
        marks = ",".join("?" * len(columns))
        self._tables.executemany(
            f"INSERT INTO {table} VALUES ({marks})", zip(*columns, strict=True)
        )
