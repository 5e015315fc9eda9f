"""The foreground detector through changes of the whole picture: in real rooms, and simulated."""

import logging
import sys
import tempfile
from pathlib import Path

import cv2
import numpy as np

from camweave.stages.detect.tamper.monitor import TamperMonitor, tamper_messages
from camweave.tools.evaluate.scores import score
from common import DATA, ROOT, camweave, write_table

sys.path.append(str(ROOT / "test"))
from changing import EVENTS, disturbed, follow

SEEDS = range(3)


def room_rows():
    for case in ("rooms_standing", "rooms_lights"):
        with tempfile.TemporaryDirectory() as out:
            flags = "--out", out, "--detector", "foreground", "--jobs", 1
            camweave("track", DATA / case / "site.yaml", *flags)
            boxes = score(DATA / case, Path(out))["boxes"]
        yield case, *(boxes[name] for name in ("ids", "true_ids", "IDF1", "HOTA"))


def event_rows():
    for kind, events in {"none": [], **{kind: [event] for kind, event in EVENTS.items()}}.items():
        runs = [(calibrated, seed) for calibrated in (True, False) for seed in SEEDS]
        empty = sum(follow(events, False, *run)[0] for run in runs)
        tracks, invented, found = np.transpose([follow(events, True, *run) for run in runs])
        monitor = TamperMonitor()
        for frame, *_ in disturbed(events, people=True):
            monitor.watch(frame)
        named = ", ".join(tamper_messages(monitor.figures))
        yield kind, empty, int(tracks.sum()), int(invented.sum()), f"{found.mean():.0%}", named


if __name__ == "__main__":
    cv2.setNumThreads(1)
    logging.disable(logging.WARNING)
    write_table(
        "scene_changes.rooms", ("case", "tracks", "true tracks", "IDF1", "HOTA"), room_rows()
    )
    header = "event", "tracks, empty", "tracks, with people", "on nobody", "found", "monitor"
    write_table("scene_changes.events", header, event_rows())
