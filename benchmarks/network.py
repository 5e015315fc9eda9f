"""What each part of the default detector adds, by switching it off. Arguments pick cases."""

import contextlib
import sys
import tempfile
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np

from camweave.stages.detect.choose import make_detector
from camweave.stages.detect.parameters import DEFAULTS
from common import write_table
from labelled import tracked, write_site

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
    write_site(case, folder, detect=settings)
    start = time.process_time()
    return tracked(case, folder)["boxes"][CASES[case]], time.process_time() - start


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
