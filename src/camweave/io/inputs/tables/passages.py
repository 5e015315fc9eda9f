"""Users' tables of passages, and the table of who each one is."""

import csv
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from unicodedata import normalize

import numpy as np

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.core.records import Crossing, Embedding, Passage, PassageState, Verdict
from camweave.core.text import csv_cell, quoted, suggestion
from camweave.io.atomic import replacing
from camweave.io.inputs.tables.reader import Row, Table
from camweave.io.results.journal import COLUMNS

_PIXELS = "enter_u", "enter_v", "leave_u", "leave_v"
_LARGEST_TIME, _LARGEST_VALUE = 1e11, 1e9


def read_passages(path: Path, place_of: Mapping[str, str]) -> tuple[list[str], list[Passage]]:
    """The table's own ids, and its passages, numbered from 1 in the same order."""
    table = Table(path, ["passage", "camera", "enter", "leave"])
    features = _feature_columns(table)
    if 0 < len(missing := [name for name in _PIXELS if name not in table.header]) < len(_PIXELS):
        raise InputError(
            f"{path}: header: no column {missing[0]!r}; give all of {', '.join(_PIXELS)} or none"
        )
    lines: dict[str, int] = {}
    passages = []
    spellings = {normalize(form, name): name for form in ("NFC", "NFD") for name in place_of}
    for row in table:
        name, camera = row.text("passage"), row.text("camera")
        camera = camera if camera in place_of else spellings.get(camera, camera)
        if lines.setdefault(name, row.line) != row.line:
            raise row.error(f"passage {quoted(name)} is on line {lines[name]} already")
        if camera not in place_of:
            hint = suggestion(camera, place_of)
            raise row.error(f"camera {quoted(camera)} is not in the site file{hint}")
        enter, leave = _crossing(row, camera, "enter"), _crossing(row, camera, "leave")
        if leave.time < enter.time:
            raise row.error("`leave` is before `enter`")
        embeddings, state = _embeddings(row, camera, features), PassageState.SETTLED
        passages.append(Passage(len(lines), place_of[camera], enter, leave, embeddings, state))
    return list(lines), passages


def write_passages(
    path: Path, names: Sequence[str], passages: Sequence[Passage], verdicts: Mapping[int, Verdict]
) -> None:
    """The same columns as a run's passages.csv. People are renumbered from 1."""
    people: dict[int, int] = {}
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        table = csv.DictWriter(file, COLUMNS["passages"].split(","), lineterminator="\n")
        table.writeheader()
        for name, passage in zip(names, passages, strict=True):
            verdict = verdicts[passage.id]
            cells = {
                "passage": csv_cell(name),
                "person": people.setdefault(verdict.person, len(people) + 1),
                "camera": csv_cell(passage.enter.camera),
                "enter": f"{passage.enter.time:.6f}",
                "leave": f"{passage.leave.time:.6f}",
                "leave_camera": csv_cell(passage.leave.camera),
                "place": csv_cell(passage.place),
                "confidence": f"{verdict.confidence:.3f}",
            }
            table.writerow(cells)


def _feature_columns(table: Table) -> list[int]:
    found = {int(n[1:]): at for n, at in table.header.items() if re.fullmatch("f[0-9]{1,9}", n)}
    first = min([*found, 1])
    if gaps := [n for n in range(first, first + len(found)) if n not in found]:
        raise InputError(f"{table.path}: header: no column 'f{gaps[0]}' among the features")
    if len(found) > limits.FEATURE_LENGTH:
        raise InputError(f"{table.path}: header: more than {limits.FEATURE_LENGTH} features")
    return [found[n] for n in sorted(found)]


def _crossing(row: Row, camera: str, end: str) -> Crossing:
    if abs(time := row.seconds(end)) > _LARGEST_TIME:
        raise row.error(f"`{end}` is too large to be seconds")
    if not (row.has(f"{end}_u") or row.has(f"{end}_v")):
        return Crossing(camera, time)
    pixel = row.number(f"{end}_u", finite=False), row.number(f"{end}_v", finite=False)
    if any(abs(value) > _LARGEST_VALUE for value in pixel):
        raise row.error(f"`{end}_u`, `{end}_v` is too large to be a pixel")
    return Crossing(camera, time, None if np.isnan(pixel).any() else pixel)


def _embeddings(row: Row, camera: str, columns: list[int]) -> tuple[Embedding, ...]:
    """None where every feature is empty or NaN."""
    if not any(map(row.has, columns)):
        return ()
    values = np.array(row.numbers(columns))
    if np.isnan(values).all():
        return ()
    if not (valid := np.abs(values) <= _LARGEST_VALUE).all():
        name = next(n for n, at in row.table.header.items() if at == columns[valid.argmin()])
        raise row.error(f"column {name!r} is not a number between -1e9 and 1e9")
    return (Embedding(camera, values.astype(np.float32), 1.0),)
