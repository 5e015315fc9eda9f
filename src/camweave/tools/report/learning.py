"""The report's account of the learning."""

from pathlib import Path
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats
from camweave.io.results.files import LEARNING
from camweave.stages.gossip.history import LearningStep
from camweave.tools.report.charts import trace
from camweave.tools.report.rows import pieces

_FIGURES = {
    "embeddings": ("embeddings behind it", "{:,.0f}"),
    "log_likelihood": ("log-likelihood of an embedding", "{:.2f}"),
    "change": ("change in one iteration", "{:.1%}"),
    "disagreement": ("disagreement between nodes", "{:.1%}"),
}
_SHOWN_ROWS = 8


class Curve(NamedTuple):
    title: str
    first: str
    last: str
    path: str  # for SVG


class LearningAccount:
    """From learning.csv; empty without one."""

    def __init__(self, out: Path) -> None:
        names = LearningStep._fields
        read = pieces(out / LEARNING, names) if (out / LEARNING).exists() else ()
        parts = [piece.numbers(*names) for piece in read]
        rows = np.concatenate([np.empty((0, len(names))), *parts])
        self._columns: dict[str, Floats] = dict(zip(names, rows.T, strict=True))
        self.iterations = int(self._columns["iteration"].max(initial=0))

    def curves(self) -> list[Curve]:
        return [
            Curve(title, form.format(values[0]), form.format(values[-1]), trace(values))
            for name, (title, form) in _FIGURES.items()
            if len(values := self._columns[name])
        ]

    def text(self) -> str:
        """A table of a few iterations, from the first to the last."""
        if not self.iterations:
            return "No appearance model was learned."
        forms = {"iteration": "{:.0f}", "time": "{:.1f}"} | {n: f for n, (_, f) in _FIGURES.items()}
        lines = ["  ".join(f"{name:>8}" for name in forms)]
        for row in np.unique(np.linspace(0, len(self._columns["time"]) - 1, _SHOWN_ROWS).round()):
            values = {name: column[int(row)] for name, column in self._columns.items()}
            values["time"] -= self._columns["time"][0]
            cells = (form.format(values[n]).rjust(max(len(n), 8)) for n, form in forms.items())
            lines.append("  ".join(cells))
        return "\n".join(lines)
