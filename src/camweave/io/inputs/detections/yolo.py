"""A folder of YOLO labels: a text file for each frame that has boxes."""

import re
from array import array
from pathlib import Path

import numpy as np

from camweave.core.encoding import read_lines
from camweave.core.errors import InputError
from camweave.io.inputs.detections.columns import to_boxes
from camweave.io.inputs.detections.rows import FrameNames, Rows
from camweave.io.inputs.tables.reader import Table
from camweave.site.paths import files_in

_LAYOUT = "class, cx, cy, width, height, and perhaps a score and an id"


def read_labels(folder: Path, frames: FrameNames) -> Rows:
    files = _by_frame(folder, frames)
    values = array("d")
    for frame, file in files.items():
        for row in Table(file):
            if not 5 <= len(row.cells) <= 7:
                raise row.error(f"{len(row.cells)} columns; each row must be {_LAYOUT}")
            values.extend([frame, *row.numbers(range(min(len(row.cells), 6))), 1][:7])
    rows = np.reshape(values, (-1, 7))
    # Tracked without scores, the sixth column is the id.
    scores = np.ones(len(rows)) if (rows[:, 6] >= 1).all() else rows[:, 6]
    names = _class_names(folder)
    labels = [names.get(label) or f"{label:g}" for label in rows[:, 1].tolist()]
    boxes = to_boxes(rows[:, 2:6], "centre")
    return Rows(rows[:, 0] + (0 in files), boxes, scores, np.empty((len(rows), 0)), labels)


def _by_frame(folder: Path, frames: FrameNames) -> dict[int, Path]:
    files: dict[int, Path] = {}
    for file in files_in(folder, (".txt",)):
        if frames.among_images(file.stem) or re.search("[0-9]", file.stem):
            try:
                frame = frames.number(file.stem)
            except ValueError as cause:
                raise InputError(f"{folder}: {cause}") from None
            if (other := files.setdefault(frame, file)) != file:
                raise InputError(
                    f"{folder}: {other.name} and {file.name} are both for frame {frame}; "
                    "give each camera a folder of its own"
                )
    if not files:
        raise InputError(f"{folder}: holds no YOLO labels, such as door_1.txt for frame 1")
    return files


def _class_names(folder: Path) -> dict[int, str]:
    """Labelling tools leave them beside the labels."""
    path = folder / "classes.txt"
    return dict(enumerate(map(str.strip, read_lines(path)))) if path.is_file() else {}
