"""Yu and Medioni's simulation (section 5.2): coloured discs behind bars, with false alarms.

The tracker gets the bounds of the connected foreground regions, so discs that touch are one
region and a disc behind a bar is two. STDA is the mean over the sequences.
"""

import itertools
from dataclasses import replace

import cv2
import numpy as np

from camweave.core.records import Detections, Frame
from camweave.estimation.boxes import iou
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.mcmc.tracker import McmcTracker
from camweave.stages.track.online.tracker import OnlineTracker
from camweave.stages.track.parameters import DEFAULTS
from camweave.tools.evaluate.metrics import Comparison, stda
from common import write_table

SIDE, FRAMES, FPS, SEQUENCES = 200, 50, 10, 20
BARS = np.s_[:, 64:68], np.s_[:, 132:136], np.s_[98:102, :]
VIEW = View("discs", (SIDE, SIDE))
TEMPORAL_ONLY = replace(DEFAULTS, search=replace(DEFAULTS.search, spatial_moves=False))


def new_disc(rng):
    """Centre and radius; their change in a frame; colour."""
    heading, speed = rng.uniform(0, 2 * np.pi), rng.uniform(1, 3)
    change = speed * np.cos(heading), speed * np.sin(heading), rng.uniform(-0.05, 0.05)
    shape = *rng.uniform(20, SIDE - 20, 2), rng.uniform(9, 14)
    return np.array(shape), np.array(change), rng.integers(20, 256, 3).tolist()


def simulate(rng, most_discs, most_alarms):
    """Each frame with its detections, and the true ids and boxes."""
    discs, names = {}, itertools.count(1)
    for number in range(1, FRAMES + 1):
        discs = {n: d for n, d in discs.items() if (abs(d[0][:2] - SIDE / 2) < SIDE / 2).all()}
        if len(discs) < most_discs:
            discs[next(names)] = new_disc(rng)
        image = np.zeros((SIDE, SIDE, 3), np.uint8)
        for shape, change, colour in discs.values():
            shape += change
            x, y, radius = shape.round().astype(int).tolist()
            cv2.circle(image, (x, y), radius, colour, -1)
        for _ in range(rng.integers(most_alarms + 1)):
            (x, y), side = rng.integers(0, SIDE - 20, 2), rng.integers(6, 20)
            if not image[max(y - 1, 0) : y + side + 1, max(x - 1, 0) : x + side + 1].any():
                image[y : y + side, x : x + side] = rng.integers(20, 256, 3)
        for bar in BARS:
            image[bar] = 0
        mask = image.any(2).astype(np.uint8)
        regions = cv2.connectedComponentsWithStats(mask)[2][1:].astype(float)
        regions = regions[regions[:, 4] >= 10]
        found = Detections(regions[:, :4], np.ones(len(regions)), mask=mask)
        shapes = np.array([disc[0] for disc in discs.values()])
        low, high = (np.clip(shapes[:, :2] + sign * shapes[:, 2:], 0, SIDE) for sign in (-1, 1))
        frame = Frame(VIEW.name, number, number / FPS, VIEW.size, image)
        yield frame, found, list(discs), np.hstack([low, high - low])


def trackers(seed):
    """With all moves, with the temporal moves only, and with no sampler."""
    for parameters in (DEFAULTS, TEMPORAL_ONLY):
        rng = np.random.default_rng(seed)
        yield McmcTracker(VIEW, TrackSettings(), itertools.count(1), rng, parameters=parameters)
    yield OnlineTracker(VIEW, TrackSettings(), itertools.count(1))


def score(sequence, tracker):
    answers = []
    for frame, found, _, _ in sequence:
        answers += tracker.update(frame, found).smoothed
    answers += tracker.flush()
    return stda(
        [
            Comparison(names, tracks.ids.tolist(), iou(boxes, tracks.boxes))
            for (_, _, names, boxes), tracks in zip(sequence, answers, strict=True)
        ]
    )


def row(discs, alarms):
    scores = []
    for seed in range(SEQUENCES):
        sequence = list(simulate(np.random.default_rng(seed), discs, alarms))
        scores.append([score(sequence, tracker) for tracker in trackers(seed)])
    return discs, alarms, *(f"{mean:.2f}" for mean in np.mean(scores, 0))


if __name__ == "__main__":
    header = (
        "discs",
        "false alarms a frame, at most",
        "all moves",
        "temporal moves only",
        "online only",
    )
    cases = (3, 0), (5, 0), (7, 0), (5, 3), (5, 7)
    write_table("track_discs.stda", header, [row(*case) for case in cases])
