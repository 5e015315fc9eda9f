"""Ten times the footage (`length`), and forty cameras through the nodes (`breadth`)."""

import json
import os
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import yaml

from camweave.tools.simulate.simulation import Simulation
from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
from isolation import isolate

COLUMNS = ["wall (s)", "CPU (s)", "peak (MB)", "frames"]


def write_boxes(folder, cameras, seconds):
    """A simulated site whose cameras are files of boxes."""
    folder.mkdir()
    simulation = Simulation("building", cameras=cameras)
    site = simulation.site_file()
    with ExitStack() as stack:
        files = {c: stack.enter_context((folder / f"{c}.txt").open("w")) for c in site["cameras"]}
        for frame in simulation.frames(seconds, pictures=False):
            for box, score in zip(frame.detections.boxes, frame.detections.scores, strict=True):
                cells = frame.number, -1, *box.round(1), f"{score:.2f}"
                print(*cells, sep=",", file=files[frame.camera])
    for name, camera in site["cameras"].items():
        camera |= {"detections": f"{name}.txt", "fps": simulation.scene.fps}
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    return folder


def run(command, folder, *flags):
    """Wall seconds, CPU seconds, the largest process's megabytes, and the frames tracked."""
    start, out = time.monotonic(), folder / command
    arguments = "-m", "camweave", command, folder / "site.yaml", "--out", out, *flags
    _, status, usage = os.wait4(subprocess.Popen([sys.executable, *arguments]).pid, 0)
    assert status == 0
    frames = sum(c["frames"] for c in json.loads((out / "health.json").read_text()).values())
    cpu = usage.ru_utime + usage.ru_stime
    return round(time.monotonic() - start), round(cpu), usage.ru_maxrss // 1024, round(frames)


def length(folder):
    rows = ((s, *run("track", write_boxes(folder / str(s), 4, s))) for s in (60, 600))
    write_table("scale.length", ["seconds", *COLUMNS], rows)


def breadth(folder):
    many = write_boxes(folder / "many", 40, 30)
    rows = [("track", *run("track", many)), ("up", *run("up", many, "--rate", "0"))]
    write_table("scale.breadth", ["command", *COLUMNS], rows)


def main(parts):
    isolate()
    with tempfile.TemporaryDirectory() as folder:
        for part in (length, breadth):
            if not parts or part.__name__ in parts:
                part(Path(folder))


if __name__ == "__main__":
    main(sys.argv[1:])
