"""What each part of the default detector adds, by switching it off. Arguments pick cases."""

import contextlib
import io
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
import yaml

from camweave.cli.main import camweave
from camweave.stages.detect.choose import make_detector
from camweave.stages.detect.parameters import DEFAULTS
from camweave.tools.evaluate.scores import score
from common import DATA, write_table

CASES = {
    "rooms_standing": "IDF1",
    "rooms_lights": "IDF1",
    "rooms_queue": "IDF1",
    "caviar_shop": "IDF1",
    "pets": "HOTA",
}


def tuned(group, **values):
    """A patch that gives every camera's detector other values in one of its groups."""
    neural = DEFAULTS.neural._replace(**{group: getattr(DEFAULTS.neural, group)._replace(**values)})
    make = partial(make_detector, params=DEFAULTS._replace(neural=neural))
    return patch("camweave.runtime.camera.make_detector", make)


# Settings under `detect:`, and a patch.
VARIANTS = {
    "default": ({}, None),
    "whole pictures at 640, every frame": ({"input_size": 640, "interval_seconds": 0}, None),
    "whole pictures at 640": ({"input_size": 640}, None),
    "whole pictures at 320": ({"input_size": 320}, None),
    "no map of sizes": ({}, tuned("attention", size_rate=0.0)),
    "no search for the lost": ({}, tuned("attention", lost_seconds=0.0)),
    "no brightening": ({}, tuned("scan", dim_brightness=0.0)),
    "parts kept": ({}, tuned("scan", part_score_ratio=0.0)),
    "still boxes count in full": ({}, tuned("static", unproven_weights=(1.0, 1.0))),
    "tracker blind to light": (
        {},
        patch("camweave.stages.track.online.lighting.Lighting.update", lambda *_: None),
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
    for name, (settings, change) in VARIANTS.items():
        with change or contextlib.nullcontext():
            scores, seconds = np.transpose([measure(case, settings, folder) for case in cases])
        yield name, *scores, f"{seconds.sum():.0f}"


if __name__ == "__main__":
    cases = sys.argv[1:] or list(CASES)
    header = "variant", *(f"{case}, {CASES[case]}" for case in cases), "CPU s"
    with tempfile.TemporaryDirectory() as name:
        write_table("network.parts", header, rows(cases, Path(name)), publish=not sys.argv[1:])
