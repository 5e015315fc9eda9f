"""What each part of the default detector adds, by switching it off. Arguments pick cases."""

import contextlib
import io
import sys
import tempfile
import time
from pathlib import Path
from unittest.mock import patch

import numpy as np
import yaml

from camweave.cli.main import camweave
from camweave.tools.evaluate.scores import score
from common import DATA, print_table

CASES = {
    "rooms_standing": "IDF1",
    "rooms_lights": "IDF1",
    "rooms_queue": "IDF1",
    "caviar_shop": "IDF1",
    "pets": "HOTA",
}
# Settings under `detect:`, and what to replace under `camweave.`.
VARIANTS = {
    "default": ({}, {}),
    "whole pictures at 640, every frame": ({"input_size": 640, "interval_seconds": 0}, {}),
    "whole pictures at 640": ({"input_size": 640}, {}),
    "whole pictures at 320": ({"input_size": 320}, {}),
    "no map of sizes": ({}, {"stages.detect.neural.attention.SizeMap.learn": lambda *_: None}),
    "no search for the missing": ({}, {"stages.detect.neural.attention._MEMORY_SECONDS": 0}),
    "no brightening": ({}, {"stages.detect.neural.scan._DIM": 0}),
    "parts kept": ({}, {"stages.detect.neural.overlaps._CLEARLY_WORSE": 0}),
    "still boxes count in full": (
        {},
        {"stages.detect.neural.fixtures._UNPROVEN_WEIGHTS": ((0, 1), (1, 1))},
    ),
    "tracker blind to light": (
        {},
        {"stages.track.online.lighting.Lighting.update": lambda *_: None},
    ),
}


def measure(case, settings, folder):
    """The score of the cameras' own tracks, so with no calibration; and the CPU seconds."""
    cameras = yaml.safe_load((DATA / case / "site.yaml").read_text())["cameras"]
    for camera in cameras.values():
        camera.pop("calibration", None)
        camera["source"] = str(DATA / case / camera["source"])
    site = {"cameras": cameras, "detector": "nanodet", "detect": settings}
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    start = time.process_time()
    with contextlib.redirect_stderr(io.StringIO()):
        arguments = ["track", str(folder), "--out", str(folder / "out"), "--jobs", "1"]
        camweave(arguments, standalone_mode=False)
    seconds = time.process_time() - start
    return score(DATA / case, folder / "out")["boxes"][CASES[case]], seconds


def rows(cases, folder):
    for name, (settings, replacements) in VARIANTS.items():
        with contextlib.ExitStack() as patches:
            for target, value in replacements.items():
                patches.enter_context(patch(f"camweave.{target}", value))
            scores, seconds = np.transpose([measure(case, settings, folder) for case in cases])
        yield name, *scores, f"{seconds.sum():.0f}"


if __name__ == "__main__":
    cases = sys.argv[1:] or list(CASES)
    header = "variant", *(f"{case}, {CASES[case]}" for case in cases), "CPU s"
    with tempfile.TemporaryDirectory() as name:
        print_table("Parts of the default detector", header, rows(cases, Path(name)))
