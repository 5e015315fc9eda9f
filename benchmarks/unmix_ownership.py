"""What unmixing adds to the colour embeddings: in telling boxes apart, and to the main job."""

import contextlib
import tempfile
from collections import defaultdict
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from camweave.estimation.boxes import coverage
from camweave.stages.appearance.colour import describe
from camweave.stages.detect.choose import make_detector
from camweave.stages.unmix.ownership import BoxUnmixer
from camweave.stages.unmix.parameters import DEFAULTS
from camweave.tools.evaluate.comparisons import read_people
from common import DATA, write_table
from labelled import examined, matched, tracked, true_rows, write_site

PAIR_CASES = "rooms_queue", "rooms_lights", "caviar_shop", "pets", "tud_campus"
RUNS = {"rooms_queue": 3, "caviar_shop": 3, "rooms_lights": 1, "rooms_standing": 1}
RUNS |= {"pets": 1, "pets_split": 1}


def not_unmixed(image, detections, _=None):
    return describe(image, detections, np.ones((len(detections), 32, 10)))


def unmixed(**values):
    unmixer = BoxUnmixer(DEFAULTS._replace(ownership=DEFAULTS.ownership._replace(**values)))
    return lambda image, found: describe(image, found, unmixer.ownership(image, found))


VARIANTS = {
    "not unmixed": lambda: not_unmixed,
    "background only": lambda: unmixed(rival_score=2.0),
    "no EM": lambda: unmixed(steps=0),
    "default": unmixed,
}


def labelled_colours(case, folder):
    """Each labelled box's camera, time, person and covered share; and its colours."""
    people = read_people(DATA / case / "truth" / "people.csv")
    describers = defaultdict(lambda: {name: make() for name, make in VARIANTS.items()})
    labels, colours = [], defaultdict(list)
    write_site(case, folder)
    for frame, found in examined(folder):
        true, sure = true_rows(case, frame), np.flatnonzero(found.scores >= 0.3)
        rows, columns = matched(true, found.boxes[sure])
        covered = (coverage(found.boxes[sure]) - np.eye(len(sure))).max(1, initial=0)
        for track, column in zip(true[rows, 0].astype(int), columns, strict=True):
            labels.append((frame.camera, frame.time, people.get(track, track), covered[column]))
        for name, describer in describers[frame.camera].items():
            colours[name] += list(describer(frame.image, found).colours[sure[columns]])
    return map(np.array, zip(*labels, strict=True)), colours


def pair_rows(folder):
    for case in PAIR_CASES:
        (cameras, times, people, covered), colours = labelled_colours(case, folder)
        gaps, same = times[:, None] - times, people[:, None] == people
        one_camera, clear = cameras[:, None] == cameras, covered < 0.1
        kinds = {
            "covered and clear": one_camera & (abs(gaps) <= 3) & np.outer(covered > 0.4, clear),
            "within 0.5 s": one_camera & (gaps > 0) & (gaps <= 0.5),
            "1 to 5 s apart": one_camera & (gaps > 1) & (gaps <= 5),
            "across cameras": ~one_camera,
        }
        cosines = [np.inner(vectors, vectors) for vectors in colours.values()]
        for kind, pairs in kinds.items():
            if min((pairs & same).sum(), (pairs & ~same).sum()) >= 100:
                yield case, kind, *(wrong(c[pairs & same], c[pairs & ~same]) for c in cosines)


def wrong(alike, unlike):
    """One less the ROC area, in percent."""
    return f"{100 - 100 * np.searchsorted(np.sort(unlike), alike).mean() / len(unlike):.1f}"


def same_boxes():
    """A patch under which every run gets the boxes of the first."""
    boxes = {}

    def make(*arguments):
        detector = make_detector(*arguments)

        def detect(frame, tracks):
            if (key := (frame.camera, frame.number)) not in boxes:
                boxes[key] = detector.detect(frame, tracks)
            return boxes[key]

        return SimpleNamespace(detect=detect)

    return patch("camweave.runtime.camera.make_detector", make)


def score_rows(folder):
    variants = {
        "default": (contextlib.nullcontext(), False),
        "not unmixed": (patch("camweave.runtime.camera.describe", not_unmixed), False),
        "crossings": (contextlib.nullcontext(), True),
    }
    for case, runs in RUNS.items():
        figures = defaultdict(list)
        for run in range(runs):
            with same_boxes():
                for name, (change, crossings) in variants.items():
                    write_site(case, folder, 0.04 * run, unmix={"crossings": crossings})
                    with change:
                        scores = tracked(case, folder)
                    figures[name].append([scores[part]["IDF1"] for part in ("boxes", "people")])
        means = (np.mean(figures[name], 0) for name in ("not unmixed", "default", "crossings"))
        yield case, runs, *(f"{tracks:.1f} / {people:.1f}" for tracks, people in means)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        write_table("unmix_ownership.pairs", ("case", "pairs", *VARIANTS), pair_rows(Path(name)))
        header = "case", "runs", "not unmixed", "default", "and `unmix.crossings`"
        write_table("unmix_ownership.scores", header, score_rows(Path(name)))
