"""What each part of the tracker adds on the real cases: the same boxes, tracked with it off."""

import copy
import itertools
import math
import tempfile
from collections import defaultdict
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from camweave.core.randomness import generator
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.models.choices import load_choice
from camweave.runtime.camera import CameraChain
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.carry import Interpolator
from camweave.stages.track.mcmc.tracker import McmcTracker
from camweave.stages.track.online.tracker import OnlineTracker
from camweave.stages.track.parameters import DEFAULTS
from camweave.tools.evaluate.comparisons import pair_boxes
from camweave.tools.evaluate.metrics import tracking_measures
from cases import BOXES
from common import DATA, write_table

SEEDS = range(3)
USUAL = TrackSettings()


def tuned(group, **values):
    return USUAL, replace(DEFAULTS, **{group: replace(getattr(DEFAULTS, group), **values)})


MOVES = {
    "all moves": (USUAL, DEFAULTS),
    "temporal moves only": tuned("search", spatial_moves=False),
    "no moves": (TrackSettings(moves=0), DEFAULTS),
}
PARTS = {
    "lasting jumps": tuned("adaptation", jump_seconds=math.inf),
    "learned wander": tuned("adaptation", random_walk_rate=0.0),
    "rest": (TrackSettings(rest_hold_seconds=0), DEFAULTS),
    "doorways": tuned("doorways", busy=1e9),
    "learned zero score": tuned("scores", zero_rate=0.0),
}


class Recorder(OnlineTracker):
    """Keeps what it is given. A detector follows the filtered tracks, which no move changes."""

    def __init__(self, view):
        super().__init__(view, USUAL, itertools.count(1))
        self.view, self.given = view, {}

    def update(self, frame, detections):
        image = frame.image
        if image is not None and detections.mask is None:
            image = image[::8, ::8].copy()  # only its brightness is used
        self.given[frame.number] = replace(frame, image=image), copy.deepcopy(detections)
        return super().update(frame, detections)


def record(case, given):
    """For each camera: its recorder, and the number and time of every frame."""
    recording = open_frames(load_site(DATA / case))
    detector = load_choice("nanodet") if given == "NanoDet" else "foreground"
    recorders, stamps = {}, defaultdict(list)

    def make(view):
        recorders[view.name] = Recorder(view)
        return recorders[view.name]

    chains = {
        name: CameraChain(recording.site, name, detector, "colour", iter(()), make_tracker=make)
        for name in recording.site.views
    }
    for frame in recording:
        chains[frame.camera].push(frame)
        stamps[frame.camera].append((frame.number, frame.time))
    return [(recorder, stamps[name]) for name, recorder in recorders.items()]


def smoothed(recorder, stamps, settings, parameters, seed):
    rng, between = generator(seed, "track", recorder.view.name), Interpolator()
    tracker = McmcTracker(recorder.view, settings, itertools.count(1), rng, None, parameters)
    for number, time in stamps:
        if number in recorder.given:
            yield from between.push(tracker.update(*recorder.given[number]).smoothed)
        else:
            between.skip(number, time)
    yield from between.push(tracker.flush()) + between.flush()


def hota(case, frames):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "boxes.csv"
        with path.open("w") as file:
            print("camera,frame,track,person,left,top,width,height", file=file)
            for tracks in frames:
                for name, box in zip(tracks.ids, tracks.boxes, strict=True):
                    print(tracks.camera, tracks.frame, name, name, *box, sep=",", file=file)
        paired = pair_boxes(sorted((DATA / case / "truth").glob("*.txt")), path, {})
    return tracking_measures([p.by_track(name) for name in paired for p in paired[name]])["HOTA"]


@cache
def figures(case, given):
    """Each variant's HOTA, for each seed."""
    cameras, found = record(case, given), {}
    for name, (settings, parameters) in (MOVES | PARTS).items():
        found[name] = [
            hota(case, (t for c in cameras for t in smoothed(*c, settings, parameters, seed)))
            for seed in (SEEDS if settings.moves else [0])
        ]
    return found


def move_row(case, given):
    found = figures(case, given)
    means = (f"{np.mean(found[name]):.1f}" for name in MOVES)
    return case, given, *means, f"{np.ptp(found['all moves']):.1f}"


def part_row(case, given):
    found = figures(case, given)
    gains = (np.mean(found["all moves"]) - np.mean(found[name]) for name in PARTS)
    return case, given, *(f"{round(gain, 1) + 0.0:+.1f}" for gain in gains)


if __name__ == "__main__":
    header = "case", "input", *MOVES, "range over seeds"
    write_table("track_ablation.moves", header, itertools.starmap(move_row, BOXES))
    header = "case", "input", *PARTS
    write_table("track_ablation.parts", header, itertools.starmap(part_row, BOXES))
