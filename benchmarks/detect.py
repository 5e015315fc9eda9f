"""Detectors alone, on PETS: boxes found, and CPU time."""

import time
from collections import defaultdict
from dataclasses import replace

import cv2
import numpy as np

from camweave.estimation.assignment import assign
from camweave.estimation.boxes import iou
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.io.models.choices import load_choice
from camweave.site.settings.detect import DetectSettings
from camweave.stages.appearance.colour import describe
from camweave.stages.detect.choose import make_detector
from camweave.stages.detect.parameters import DEFAULTS
from camweave.stages.unmix.ownership import BoxUnmixer
from common import DATA, write_table

SLOW_EVERY = 32  # HOG has no memory, so a sample of the frames will do


def timed(seconds, work, *arguments):
    start = time.process_time()
    result = work(*arguments)
    seconds.append(time.process_time() - start)
    return result


def milliseconds(seconds):
    return f"{1000 * np.mean(seconds[10:]):.1f}"  # the first calls load compiled code


def coloured(unmixer, image, found):
    return describe(image, found, unmixer.ownership(image, found)).colours


def truth_of(case, camera):
    return np.loadtxt(DATA / case / "truth" / f"{camera}.txt", delimiter=",")


def matched(truth, boxes):
    overlaps = iou(truth[:, 2:6], boxes)
    rows, columns = assign(overlaps * (overlaps >= 0.5))
    return rows, columns, overlaps[rows, columns]


def detector_rows():
    recording = open_frames(load_site(DATA / "pets"))
    view, truth = recording.site.views["view1"], truth_of("pets", "view1")
    usual = DetectSettings()
    detectors = {
        "foreground": (make_detector("foreground", view, usual), 1),
        "foreground, no calibration": (
            make_detector("foreground", replace(view, model=None), usual),
            1,
        ),
        "NanoDet": (make_detector(load_choice("nanodet"), view, usual), 1),
        "HOG, `input_size: 1280`": (
            make_detector("hog", view, DetectSettings(input_size=1280)),
            SLOW_EVERY,
        ),
    }
    seconds, counts = defaultdict(list), defaultdict(lambda: np.zeros(4))
    mog2, unmixer = cv2.createBackgroundSubtractorMOG2(), BoxUnmixer()
    colours, bare = "colours of the foreground boxes", "MOG2 at full size"
    for frame in recording:
        true = truth[truth[:, 0] == frame.number]
        timed(seconds[bare], mog2.apply, frame.image)
        for name, (detector, every) in detectors.items():
            if frame.number % every:
                continue
            found = timed(seconds[name], detector.detect, frame, None)
            if found is None:
                continue
            if name == "foreground":
                timed(seconds[colours], coloured, unmixer, frame.image, found)
            boxes = found.boxes[found.scores >= DEFAULTS.neural.confident_score]
            rows, _, overlaps = matched(true, boxes)
            scored = true[rows, 6] > 0
            counts[name] += (
                scored.sum(),
                (true[:, 6] > 0).sum(),
                len(boxes) - (~scored).sum(),
                overlaps[scored].sum(),
            )
    for name, (hits, people, boxes, overlap) in counts.items():
        shares = (f"{100 * hits / total:.1f}" for total in (people, boxes))
        yield name, *shares, f"{overlap / hits:.2f}", milliseconds(seconds[name])
    for name in (colours, bare):
        yield name, "", "", "", milliseconds(seconds[name])


if __name__ == "__main__":
    cv2.setNumThreads(1)
    header = "detector", "recall", "precision", "mean IoU", "CPU, ms a frame"
    write_table("detect.detectors", header, detector_rows())
