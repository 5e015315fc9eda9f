"""Scores as tables for people to read."""

import re
from collections.abc import Mapping
from typing import Any

Rows = list[list[str]]

_SECTIONS = {
    "boxes": "all cameras",
    "people": "people across cameras",
    "floor": "floor tracks",
    "floor_people": "people on the floor",
}
_TRACKING = "HOTA", "IDF1", "MOTA", "MOTP", "STDA", "error_m", "switches", "ids", "true_ids"
_PASSAGES = "accuracy", "precision", "recall", "F1", "confidence_error", "ids", "true_ids"


def score_tables(scores: Mapping[str, Any]) -> list[Rows]:
    """A table for tracks and one for passages, where there are any. The first row is the header."""
    cameras = scores.get("cameras", {})
    tracks = {f"camera {name}": measures for name, measures in cameras.items()}
    tracks |= {label: scores[section] for section, label in _SECTIONS.items() if section in scores}
    if len(cameras) == 1:
        del tracks[_SECTIONS["boxes"]]
    passages = {"passages": scores["passages"]} if "passages" in scores else {}
    return [_rows(*table) for table in ((tracks, _TRACKING), (passages, _PASSAGES)) if table[0]]


def format_scores(scores: Mapping[str, Any]) -> str:
    return "\n\n".join(map(_aligned, score_tables(scores)))


def heading(name: str) -> str:
    """`floor_error_m` becomes `floor error (m)`."""
    return re.sub(r"_(m|s)$", r" (\1)", name).replace("_", " ")


def _rows(sections: Mapping[str, Mapping[str, float]], names: tuple[str, ...]) -> Rows:
    present = [name for name in names if any(name in measures for measures in sections.values())]
    header = ["", *map(heading, present)]
    body = [[label, *(str(m.get(name, "")) for name in present)] for label, m in sections.items()]
    return [header, *body]


def _aligned(rows: Rows) -> str:
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    lines = ([row[0].ljust(first), *map(str.rjust, row[1:], widths)] for row in rows)
    return "\n".join("  ".join(line) for line in lines)
