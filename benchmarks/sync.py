"""Clock offsets: how soon and how well they are found, whether any is invented, and the gain."""

import itertools
import sys
import tempfile
from pathlib import Path

import yaml

from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.runtime.camera import CameraChain
from camweave.tools.evaluate.scores import score
from common import DATA, ROOT, camweave, write_table

sys.path.append(str(ROOT / "test"))
from clocks import DECOYS, decoy, followed, started_late

CASES = "cmc1", "cmc2", "terrace", "wildtrack", "pets_7view"
OFFSETS = 0, 0.5, 2, -5, 10
SEEDS = range(100, 110)


def found_in(case):
    recording = open_frames(load_site(DATA / case / "site.yaml"))
    site, ids = recording.site, itertools.count(1)
    chains = {name: CameraChain(site, name, "hog", "colour", ids, True) for name in site.views}
    frames = [tracks for f in recording for tracks in chains[f.camera].push(f).filtered]
    views = list(site.views.values())
    for count in (2, len(views)):
        names = [view.name for view in views[:count]]
        chosen = [frame for frame in frames if frame.camera in names]
        histories = (followed(views[:count], started_late(chosen, {names[1]: s})) for s in OFFSETS)
        yield case, count, *(outcome(history, names[1]) for history in histories)


def outcome(history, camera):
    if not history:
        return "none"
    others = sorted({name for _, offsets in history for name in offsets} - {camera})
    words = f"{history[-1][1].get(camera, 0):.2f} ({history[0][0]:.0f} s)"
    return words + "".join(f", also {name}" for name in others)


def accuracy(seconds, *flags):
    case = DATA / "cmc1"
    site = yaml.safe_load((case / "site.yaml").read_text())
    site["cameras"] = {name: site["cameras"][name] for name in ("cam1", "cam2")}
    for camera in site["cameras"].values():
        camera["detections"] = str(case / camera["detections"])
    site["cameras"]["cam2"]["clock_offset"] = -seconds
    with tempfile.TemporaryDirectory() as scratch:
        out = Path(scratch)
        (out / "site.yaml").write_text(yaml.safe_dump(site))
        camweave("track", out / "site.yaml", "--out", out, *flags)
        return score(case, out)["floor_people"]["IDF1"]


if __name__ == "__main__":
    seconds = [f"{offset} s" for offset in OFFSETS]
    rows = (row for case in CASES for row in found_in(case))
    write_table("sync.found", ["case", "cameras", *seconds], rows)
    runs = ("`track`", ()), ("`track --causal`", ("--causal",))
    rows = ([name, *(accuracy(offset, *flags) for offset in OFFSETS)] for name, flags in runs)
    write_table("sync.accuracy", ["", *seconds], rows)
    rows = (
        [scene, len(SEEDS), sum(bool(followed(*decoy(scene, 90, seed))) for seed in SEEDS)]
        for scene in DECOYS
    )
    write_table("sync.invented", ["people", "runs", "with an offset"], rows)
