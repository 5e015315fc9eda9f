"""From a run's journal to the result files, with each passage's final person."""

import csv
import json
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from functools import lru_cache
from pathlib import Path
from typing import Any

from camweave.core.errors import InputError
from camweave.core.text import csv_cell, file_name
from camweave.io.atomic import replacing
from camweave.io.results.journal import COLUMNS

Health = Mapping[str, Mapping[str, float]]
LINKS, LEARNING = "links.yaml", "learning.csv"
"""Where a journal's folder has these files, they go with the results."""
WARNINGS = "warnings.txt"


def new_journal_folder(out: Path) -> Path:
    """Make `out` if need be, and in it a folder for the results so far."""
    stem = time.strftime("partial-%Y%m%d-%H%M%S")
    try:
        out.mkdir(parents=True, exist_ok=True)
        folder, again = out / stem, 0
        while folder.exists():
            again += 1
            folder = out / f"{stem}-{again}"
        folder.mkdir()
    except OSError as error:
        raise InputError(f"{out}: cannot hold the results: {error.strerror}") from None
    return folder


def remove_journal(folder: Path) -> None:
    for name in COLUMNS:
        (folder / f"{name}.csv").unlink(missing_ok=True)
    if not any(folder.iterdir()):
        folder.rmdir()


def write_results(journal: Path, cameras: list[str], health: Health, causal: bool) -> None:
    """Write the result files beside `journal`. None is replaced until all are complete."""
    out = journal.parent
    (out / "mot").mkdir(exist_ok=True)
    # The stack unwinds in reverse: every file is closed before the first is moved into place.
    with ExitStack() as drafts, ExitStack() as files:

        def writer(name: str) -> Any:
            draft = drafts.enter_context(replacing(out / name))
            file = files.enter_context(draft.open("w", newline="", encoding="utf-8"))
            return csv.writer(file, lineterminator="\n")

        people = files.enter_context(closing(_People(journal, causal)))
        mot = {csv_cell(camera): writer(f"mot/{file_name(camera)}.txt") for camera in cameras}
        for table, key in (("boxes", "passage"), ("floor", "track"), ("passages", "passage")):
            rows = writer(f"{table}.csv")
            rows.writerow(COLUMNS[table].split(","))
            for row in _read(journal, table):
                people.name(row, int(row[key]))
                rows.writerow(row.values())
                if table == "boxes":
                    mot[row["camera"]].writerow([*(row[c] for c in _MOT_COLUMNS), -1, -1, -1])
        health_draft = drafts.enter_context(replacing(out / "health.json"))
        health_draft.write_text(json.dumps(health, indent=1) + "\n")
    for name in (LINKS, LEARNING):
        if (journal / name).exists():
            (journal / name).replace(out / name)


def write_warnings(out: Path, warnings: Sequence[str]) -> None:
    """One a line. Without any there is no file."""
    if not warnings:
        (out / WARNINGS).unlink(missing_ok=True)
        return
    with replacing(out / WARNINGS) as draft:
        draft.write_text("".join(f"{warning}\n" for warning in warnings), encoding="utf-8")


_MOT_COLUMNS = ("frame", "track", "left", "top", "width", "height", "score")


class _People:
    """Each passage's last verdict, or in a causal run its first; on disk, as a run may be long."""

    def __init__(self, journal: Path, causal: bool) -> None:
        self._causal = causal
        self._table = sqlite3.connect("")
        self._table.execute(
            "CREATE TABLE verdict (passage INTEGER PRIMARY KEY, person, confidence)"
        )
        self._table.executemany(
            f"INSERT OR {'IGNORE' if causal else 'REPLACE'} INTO verdict VALUES (?, ?, ?)",
            (
                (int(row["passage"]), int(row["person"]), row["confidence"])
                for row in _read(journal, "verdicts")
                if row["person"] != "0"
            ),
        )
        highest = self._table.execute("SELECT MAX(person) FROM verdict").fetchone()[0]
        self._highest = highest or 0
        self._lookup = lru_cache(4096)(self._query)

    def name(self, row: dict[str, str], passage: int) -> None:
        if self._causal and row["person"] != "0":
            return
        row["person"], confidence = self._lookup(passage)
        if "confidence" in row:
            row["confidence"] = confidence

    def close(self) -> None:
        self._table.close()

    def _query(self, passage: int) -> tuple[str, str]:
        query = "SELECT person, confidence FROM verdict WHERE passage = ?"
        found = self._table.execute(query, (passage,)).fetchone()
        # A passage that came and went while association was down is a person of its own.
        person, confidence = found or (self._highest + passage, "0")
        return str(person), confidence


def _read(journal: Path, table: str) -> Iterator[dict[str, str]]:
    with (journal / f"{table}.csv").open(newline="", encoding="utf-8") as file:
        yield from (row for row in csv.DictReader(file) if None not in (*row, *row.values()))
