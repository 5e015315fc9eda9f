"""Reading truth and results, and setting them side by side frame by frame."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats
from camweave.core.text import csv_cell, file_name
from camweave.estimation.assignment import assign
from camweave.estimation.boxes import iou
from camweave.io.inputs.tables.reader import Table
from camweave.tools.evaluate.metrics import Comparison, Decision

GATE_METRES = 1.0
"""How far a floor position may be from the truth and still match it."""
_TIME_SLACK_SECONDS = 0.06
_SIDES = "left", "top", "width", "height"


class Entry(NamedTuple):
    """One row of truth or results."""

    track: int
    person: str
    where: tuple[float, ...]  # a box, or a floor position
    scored: bool = True


class FrameRows(NamedTuple):
    """All rows of one frame or instant."""

    true: list[Entry]
    found: list[Entry]
    similarity: Floats

    def by_track(self, camera: str = "") -> Comparison:
        """A track id means something only within its camera."""
        true, found = ([(camera, e.track) for e in side] for side in (self.true, self.found))
        return Comparison(true, found, self.similarity)

    def by_person(self) -> Comparison:
        true, found = ([e.person for e in side] for side in (self.true, self.found))
        return Comparison(true, found, self.similarity)


def read_people(path: Path) -> dict[int, str]:
    """Which true tracks are one person; without the file, tracks with the same id are."""
    if not path.exists():
        return {}
    return {row.integer("track"): row.text("person") for row in Table(path, ["track", "person"])}


def read_passages(path: Path) -> dict[str, str]:
    rows = Table(path, ["passage", "person"])
    return {row.text("passage"): row.text("person") for row in rows if row.has("person")}


def read_decisions(path: Path) -> list[Decision]:
    """The results' passages in order of entry; none if they state no confidence."""
    table, needed = Table(path, ["passage", "person"]), ("person", "enter", "confidence")
    rows = [row for row in table if all(name in table.header and row.has(name) for name in needed)]
    rows.sort(key=lambda row: row.seconds("enter"))
    return [Decision(r.text("passage"), r.text("person"), r.number("confidence")) for r in rows]


def pair_boxes(
    truths: list[Path], results: Path, people: Mapping[int, str]
) -> dict[str, list[FrameRows]]:
    """For each camera with a truth file, its frames in order."""
    found: dict[str, dict[int, list[Entry]]] = defaultdict(lambda: defaultdict(list))
    for row in Table(results, ["camera", "frame", "track", "person", *_SIDES]):
        entry = Entry(row.integer("track"), row.text("person"), tuple(map(row.number, _SIDES)))
        found[row.text("camera")][row.integer("frame")].append(entry)
    by_file = {file_name(_camera(cell)): frames for cell, frames in found.items()}
    return {
        p.stem: list(_pair_frames(p, by_file.get(file_name(p.stem), {}), people)) for p in truths
    }


def pair_floor(truth: Path, results: Path, people: Mapping[int, str]) -> list[FrameRows]:
    """Each instant of the truth, with the results' nearest instant if there is one close by."""
    true: dict[float, list[Entry]] = defaultdict(list)
    found: dict[float, list[Entry]] = defaultdict(list)
    for row in Table(truth, ["time", "id", "x", "y"]):
        track, position = row.integer("id"), (row.number("x"), row.number("y"))
        true[row.seconds("time")].append(Entry(track, people.get(track, str(track)), position))
    for row in Table(results, ["time", "track", "person", "x", "y"]):
        entry = Entry(row.integer("track"), row.text("person"), (row.number("x"), row.number("y")))
        found[row.seconds("time")].append(entry)
    times, pairings = np.array([-np.inf, *sorted(found), np.inf]), []
    for time in sorted(true):
        after = np.searchsorted(times, time)
        nearest = times[after - 1 + np.abs(times[after - 1 : after + 1] - time).argmin()]
        seen = found[nearest] if abs(nearest - time) <= _TIME_SLACK_SECONDS else []
        metres = np.linalg.norm(_array(true[time], 2)[:, None] - _array(seen, 2), axis=2)
        pairings.append(FrameRows(true[time], seen, np.maximum(1 - metres / (2 * GATE_METRES), 0)))
    return pairings


def _pair_frames(
    truth: Path, found: Mapping[int, list[Entry]], people: Mapping[int, str]
) -> Iterator[FrameRows]:
    true: dict[int, list[Entry]] = defaultdict(list)
    for row in Table(truth):
        track, box = row.integer(1), tuple(map(row.number, range(2, 6)))
        scored = not row.has(6) or row.number(6) != 0
        true[row.integer(0)].append(Entry(track, people.get(track, str(track)), box, scored))
    every = _label_spacing(truth.with_name("every"))
    for frame in sorted({*true, *found}):
        if (frame - 1) % every == 0:
            yield _without_unscored(true[frame], found.get(frame, []))


def _label_spacing(path: Path) -> int:
    """The n of truth in which only frames 1, 1 + n, 1 + 2n... were labelled."""
    numbers = [row.integer(0) for row in Table(path)] if path.exists() else [1]
    if len(numbers) != 1 or numbers[0] < 1:
        raise InputError(f"{path}: must hold one whole number, 1 or more")
    return numbers[0]


def _without_unscored(true: list[Entry], found: list[Entry]) -> FrameRows:
    """Truth flagged 0 goes, and with it the box that matches it, as in MOTChallenge."""
    overlap = iou(_array(true, 4), _array(found, 4))
    matches = zip(*assign(np.where(overlap >= 0.5, overlap, 0)), strict=True)
    excused = {column for row, column in matches if not true[row].scored}
    rows = [row for row, entry in enumerate(true) if entry.scored]
    columns = [column for column in range(len(found)) if column not in excused]
    return FrameRows(
        [true[r] for r in rows], [found[c] for c in columns], overlap[rows][:, columns]
    )


def _camera(cell: str) -> str:
    """The name that `csv_cell` was given."""
    return cell[1:] if csv_cell(cell[1:]) == cell else cell


def _array(entries: list[Entry], width: int) -> Floats:
    return np.array([entry.where for entry in entries], float).reshape(-1, width)
