"""The default detector's boxes against the labels, whatever the tracker makes of them."""

import contextlib
import tempfile
from pathlib import Path

import numpy as np

from camweave.stages.detect.parameters import DEFAULTS
from common import write_table
from labelled import examined, matched, true_rows, write_site
from network import tuned

CASES = "rooms_standing", "rooms_lights", "caviar_shop", "pets"
QUEUE_SHIFTS = 0.0, 0.04, 0.08
QUEUE_VARIANTS = {
    "default": contextlib.nullcontext(),
    "two boxes from one head count in full": tuned("scan", double_weight=1.0),
}


def measure(case, shifts, folder):
    """Recall and precision."""
    counts = np.zeros(3)
    for shift in shifts:
        write_site(case, folder, shift)
        for frame, found in examined(folder):
            true = true_rows(case, frame)
            boxes = found.boxes[found.scores >= DEFAULTS.neural.confident_score]
            scored = true[matched(true, boxes)[0], 5] > 0
            counts += scored.sum(), (true[:, 5] > 0).sum(), len(boxes) - (~scored).sum()
    hits, people, boxes = counts
    return f"{100 * hits / people:.1f}", f"{100 * hits / boxes:.1f}"


def rows(folder):
    for case in CASES:
        yield case, "default", *measure(case, [0.0], folder)
    for name, change in QUEUE_VARIANTS.items():
        with change:
            yield "rooms_queue", name, *measure("rooms_queue", QUEUE_SHIFTS, folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        header = "case", "variant", "recall", "precision"
        write_table("network_boxes.labels", header, rows(Path(name)))
