"""The results so far, appended as they come so that a kill or a full disk leaves them readable."""

import csv
import io
from collections import deque
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from camweave.core.records import PassageState, PlaceTracks, PlaceUpdate, Verdict
from camweave.core.text import csv_cell

COLUMNS = {
    "boxes": (
        "time,camera,frame,track,person,left,top,width,height,score,passage,"
        "image_width,image_height"
    ),
    "floor": "time,track,person,x,y,vx,vy,var_x,cov_xy,var_y,place",
    "passages": "passage,person,camera,enter,leave,leave_camera,place,confidence",
    "verdicts": "time,passage,person,confidence",
}
Row = tuple[object, ...]
# Far more than can be in view; a row that misses its verdict here gets it from verdicts.csv.
_VERDICTS_KEPT = 20_000


class Journal:
    """Writes each row with the person known at the time, and every verdict in verdicts.csv.

    A folder that already holds a journal is added to, which lets a restarted recorder carry on.
    """

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True, exist_ok=True)
        self._tables = {name: _CsvFile(folder / f"{name}.csv", h) for name, h in COLUMNS.items()}
        self._verdicts: dict[int, Verdict] = {}
        self._unsmoothed: dict[str, deque[PlaceTracks]] = {}
        self._unfinished: dict[int, Row] = {}

    def add_verdicts(self, verdicts: Iterable[Verdict]) -> None:
        rows = []
        for verdict in verdicts:
            self._verdicts[verdict.passage] = verdict
            rows.append((_time(verdict.time), verdict.passage, *self._who(verdict.passage)))
        self._tables["verdicts"].append(rows)
        while len(self._verdicts) > _VERDICTS_KEPT:
            del self._verdicts[next(iter(self._verdicts))]

    def add_update(self, update: PlaceUpdate) -> None:
        unsmoothed = self._unsmoothed.setdefault(update.place, deque())
        unsmoothed.extend(update.filtered)
        for instant in update.smoothed:
            self._write(instant)
            # Frames are smoothed in order of arrival, even where their stamps jump back.
            frames = _frames(instant)
            last = next((n for n, early in enumerate(unsmoothed) if frames & _frames(early)), -1)
            for _ in range(last + 1):
                unsmoothed.popleft()
        for passage in update.passages:
            person, confidence = self._who(passage.id)
            enter, leave = passage.enter, passage.leave
            self._unfinished[passage.id] = (
                *(passage.id, person, csv_cell(enter.camera), _time(enter.time), _time(leave.time)),
                *(csv_cell(leave.camera), csv_cell(passage.place), confidence),
            )
            if passage.state is PassageState.SETTLED:
                self._tables["passages"].append([self._unfinished.pop(passage.id)])
            elif passage.state is PassageState.WITHDRAWN:
                del self._unfinished[passage.id]

    def clear(self) -> None:
        """Take back everything."""
        for table in self._tables.values():
            table.clear()
        self._verdicts, self._unsmoothed, self._unfinished = {}, {}, {}

    def close(self) -> None:
        """Where the run was cut short, the filtered answer stands in for the smoothed."""
        for instants in self._unsmoothed.values():
            for instant in instants:
                self._write(instant)
        self._tables["passages"].append(self._unfinished.values())
        for table in self._tables.values():
            table.close()

    def _who(self, passage: int) -> tuple[int, str]:
        verdict = self._verdicts.get(passage)
        return (verdict.person, f"{verdict.confidence:.3f}") if verdict else (0, "0")

    def _write(self, instant: PlaceTracks) -> None:
        self._tables["boxes"].append(self._box_rows(instant))
        self._tables["floor"].append(self._floor_rows(instant))

    def _box_rows(self, instant: PlaceTracks) -> Iterator[Row]:
        for sighting in instant.sightings:
            tracks = sighting.tracks
            where = _time(tracks.time), csv_cell(tracks.camera), tracks.frame
            columns = sighting.owners, tracks.ids, tracks.boxes, tracks.scores
            for owner, track, box, score in zip(*(c.tolist() for c in columns), strict=True):
                if owner:
                    sides = (f"{side:.2f}" for side in box)
                    who = track, self._who(owner)[0]
                    yield (*where, *who, *sides, f"{score:.3f}", owner, *tracks.size)

    def _floor_rows(self, instant: PlaceTracks) -> Iterator[Row]:
        spread = instant.covariances.reshape(-1, 4)[:, [0, 1, 3]]
        values = np.column_stack([instant.positions, instant.velocities, spread])
        placed = np.isfinite(instant.positions).all(1)
        for track, row in zip(instant.ids[placed].tolist(), values[placed].tolist(), strict=True):
            numbers = (f"{value:.4f}" for value in row)
            yield _time(instant.time), track, self._who(track)[0], *numbers, csv_cell(instant.place)


class _CsvFile:
    """A CSV file that only ever holds whole lines."""

    def __init__(self, path: Path, header: str) -> None:
        self._file, self._header = path.open("ab", buffering=0), tuple(header.split(","))
        if not self._file.tell():
            self.clear()

    def clear(self) -> None:
        self._file.truncate(0)
        self.append([self._header])

    def append(self, rows: Iterable[Row]) -> None:
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(rows)
        data, whole = text.getvalue().encode(), self._file.seek(0, io.SEEK_END)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            self._file.truncate(whole)
            raise OSError(error.errno, error.strerror, self._file.name) from None

    def close(self) -> None:
        self._file.close()


def _frames(instant: PlaceTracks) -> set[tuple[str, int]]:
    return {(sighting.tracks.camera, sighting.tracks.frame) for sighting in instant.sightings}


def _time(seconds: float) -> str:
    return f"{seconds:.6f}"
