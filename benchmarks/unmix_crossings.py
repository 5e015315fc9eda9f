"""The main job with and without the crossing repair, and what the repair costs."""

import itertools
import tempfile
import time
from pathlib import Path

import cv2
import yaml

from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.runtime.camera import CameraChain
from camweave.stages.unmix.crossings import CrossingRepair
from camweave.tools.evaluate.scores import score
from common import DATA, camweave, write_table

CASES = {
    "pets": ("boxes", "people"),
    "tud_campus": ("boxes", "people"),
    "terrace": ("floor", "floor_people"),
}
ESTIMATES = {"smoothed": [], "filtered": ["--causal"]}


def run(name, crossings, flags):
    """The IDF1 of tracks and of people, and the tracks' switches."""
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder)
        for path in (DATA / name).iterdir():
            if path.name != "site.yaml":
                (case / path.name).symlink_to(path)
        site = yaml.safe_load((DATA / name / "site.yaml").read_text())
        (case / "site.yaml").write_text(yaml.safe_dump({**site, "unmix": {"crossings": crossings}}))
        camweave(
            "track", case / "site.yaml", "--out", case / "out", "--detector=foreground", *flags
        )
        scores = score(case, case / "out")
    tracks, people = (scores[section] for section in CASES[name])
    return tracks["IDF1"], people["IDF1"], tracks["switches"]


def milliseconds(name):
    """The repair's mean CPU time for a frame of the first camera."""
    recording = open_frames(load_site(DATA / name / "site.yaml"), None)
    site, camera = recording.site, next(iter(recording.site.settings.cameras))
    chain = CameraChain(site, camera, "foreground", "colour", itertools.count(1), causal=True)
    repair, spent = CrossingRepair(), []
    for frame in (frame for frame in recording if frame.camera == camera):
        (tracks,) = chain.push(frame).filtered
        start = time.thread_time()
        repair.update(frame.image, tracks)
        spent.append(time.thread_time() - start)
    return f"{1e3 * sum(spent) / len(spent):.2f}"


def main():
    rows = []
    for name, (estimate, flags) in itertools.product(CASES, ESTIMATES.items()):
        pairs = zip(run(name, False, flags), run(name, True, flags), strict=True)
        rows.append((name, estimate, *(f"{off} / {on}" for off, on in pairs)))
    header = "case", "estimate", "track IDF1", "people IDF1", "switches"
    write_table("unmix_crossings.scores", header, rows)
    cv2.setNumThreads(1)
    costs = [(name, milliseconds(name)) for name in CASES]
    write_table("unmix_crossings.cost", ("case", "ms a frame"), costs)


if __name__ == "__main__":
    main()
