"""learning.csv: how the site's appearance model stood after each iteration of EM."""

import csv
from collections.abc import Iterable
from pathlib import Path

from camweave.io.atomic import replacing
from camweave.stages.gossip.history import LearningStep


def write_learning(path: Path, steps: Iterable[LearningStep]) -> None:
    with replacing(path) as draft, draft.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file, lineterminator="\n")
        rows.writerow(LearningStep._fields)
        rows.writerows([round(value, 6) for value in step] for step in steps)
