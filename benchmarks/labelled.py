"""What the benchmarks of boxes share: real cases without calibration, and their true boxes."""

import contextlib
import io
import itertools
from functools import cache

import numpy as np
import yaml

from camweave.cli.main import camweave
from camweave.estimation.assignment import assign
from camweave.estimation.boxes import iou
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.models.choices import load_choice
from camweave.runtime.camera import CameraChain
from camweave.tools.evaluate.scores import score
from common import DATA


def write_site(case, folder, shift=0.0, **settings):
    """Each camera works alone. A `shift` of the clocks has the network examine other frames."""
    site = yaml.safe_load((DATA / case / "site.yaml").read_text())
    site.pop("area", None)
    for camera in site["cameras"].values():
        camera.pop("calibration", None)
        camera["clock_offset"] = camera.get("clock_offset", 0) + shift
        for key in camera.keys() & {"source", "times", "detections"}:
            camera[key] = str(DATA / case / camera[key])
    (folder / "site.yaml").write_text(yaml.safe_dump({**site, "detector": "nanodet", **settings}))


def tracked(case, folder):
    """The scores of `camweave track` on the folder's site, in this process so that patches hold."""
    with contextlib.redirect_stderr(io.StringIO()):
        arguments = ["track", str(folder), "--out", str(folder / "out"), "--jobs", "1"]
        camweave(arguments, standalone_mode=False)
    return score(DATA / case, folder / "out")


def examined(folder):
    """Each frame of the folder's site that was examined, and the boxes found in it."""
    recording, network = open_frames(load_site(folder)), load_choice("nanodet")
    chains = {
        camera: CameraChain(recording.site, camera, network, "colour", itertools.count(1), True)
        for camera in recording.site.settings.cameras
    }
    for frame in recording:
        (tracks,) = chains[frame.camera].push(frame).filtered
        if chains[frame.camera].examined:
            yield frame, tracks.detections


def true_rows(case, frame):
    """(n, 6) id, box and whether it is scored. Between labelled frames, boxes are interpolated."""
    rows, every = _labels(case, frame.camera)
    past = (frame.number - 1) % every
    before, after = (
        {row[1]: row[1:7] for row in rows[rows[:, 0] == number]}
        for number in (frame.number - past, frame.number + -past % every)
    )
    both = [before[i] + past / every * (after[i] - before[i]) for i in before if i in after]
    unsure = [(*(before | after)[i][:5], 0) for i in before.keys() ^ after.keys()]
    return np.reshape(both + unsure, (-1, 6))


def matched(true, boxes):
    """The rows of `true` and of `boxes` that pair up at an overlap of 0.5."""
    overlaps = iou(true[:, 1:5], boxes)
    return assign(overlaps * (overlaps >= 0.5))


@cache
def _labels(case, camera):
    every = DATA / case / "truth" / "every"
    rows = np.loadtxt(every.with_name(f"{camera}.txt"), delimiter=",")
    return rows, int(every.read_text()) if every.exists() else 1
