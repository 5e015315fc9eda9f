"""Live against offline: the Terrace pictures as a bag, with NanoDet, through `up` and `track`."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import yaml

from camweave.tools.evaluate.scores import score
from common import DATA, ROOT, camweave, write_table

sys.path.append(str(ROOT / "test"))
import recordings
from isolation import isolate

CASE = DATA / "terrace"


def write_case(folder):
    site = yaml.safe_load((CASE / "site.yaml").read_text())
    cameras = {name: {"calibration": c["calibration"]} for name, c in site["cameras"].items()}
    site |= {"cameras": cameras, "detector": "nanodet"}
    (folder / "site.yaml").write_text(yaml.safe_dump(site))

    def picture(camera, number, stamp):
        jpeg = np.fromfile(CASE / camera / f"{number:06d}.jpg", np.uint8)
        return recordings.make(
            "sensor_msgs/CompressedImage", recordings.header(stamp), "jpeg", jpeg
        )

    messages = (
        (f"/{camera}/image_raw/compressed", stamp, picture(camera, number, stamp))
        for number, stamp in enumerate(np.loadtxt(CASE / "times.txt").tolist(), 1)
        for camera in cameras
    )
    recordings.write_bag(folder / "bag", messages)


def measure(folder, command):
    start, out = time.monotonic(), folder / command
    camweave(command, folder / "site.yaml", "--bag", folder / "bag", "--out", out)
    seconds, scores = time.monotonic() - start, score(CASE, out)
    return command, scores["floor"]["IDF1"], scores["floor_people"]["IDF1"], round(seconds)


def main():
    isolate()
    with tempfile.TemporaryDirectory() as name:
        write_case(Path(name))
        rows = (measure(Path(name), command) for command in ("up", "track"))
        write_table(
            "live_replay.terrace", ["command", "floor IDF1, tracks", "people", "wall seconds"], rows
        )


if __name__ == "__main__":
    main()
