"""Zones and lines in a camera's picture: counts from tracks against counts from the true boxes."""

import csv
import tempfile
from collections import Counter
from itertools import pairwise, product
from pathlib import Path

import numpy as np

from camweave.estimation.assignment import assign
from camweave.io.inputs.sites import load_site
from camweave.io.results.journal import COLUMNS
from camweave.site.complete import with_cameras
from camweave.tools.report.zone_files import write_zone_files
from common import DATA, camweave, write_table

CASES = {"pets": (768, 576), "overhead_shop": (720, 720), "rooms_queue": (640, 480)}
ANCHORS = "feet", "centre", "head"
SAME_EVENT_SECONDS = 1.5
HEADER = "case", "anchor", "crossings", "entries", "dwell (s)", "busiest line"


def grid(width, height):
    """Shapes all over the picture, so that none is chosen for its result."""
    lines = {f"x{n}": ((width * n / 10, 0), (width * n / 10, height)) for n in range(1, 10)}
    lines |= {f"y{n}": ((0, height * n / 10), (width, height * n / 10)) for n in range(1, 10)}
    cells = product(*(pairwise(np.linspace(0, side, 4)) for side in (width, height)))
    zones = {
        f"z{n}": tuple(zip((a, b, b, a), (c, c, d, d), strict=True))
        for n, ((a, b), (c, d)) in enumerate(cells)
    }
    return {"lines": lines, "zones": zones, "image_size": (width, height)}


def write_true_boxes(case, camera, fps, size, out):
    rows = np.loadtxt(DATA / case / f"truth/{camera}.txt", delimiter=",")
    rows = rows[rows[:, 6] != 0]
    out.mkdir()
    with (out / "boxes.csv").open("w", newline="") as file:
        csv.writer(file).writerows(
            [COLUMNS["boxes"].split(",")]
            + [
                [(frame - 1) / fps, camera, int(frame), int(who), int(who), *box, 1, 1, *size]
                for frame, who, *box in sorted(rows[:, :6].tolist())
            ]
        )


def events(site, out):
    """The times of each kind of event at each shape, and the dwell in all."""
    counts, times = write_zone_files(site, out), {}
    for name in ("zones.csv", "lines.csv"):
        with (out / name).open(newline="") as file:
            for time, shape, kind, *_ in list(csv.reader(file))[1:]:
                times.setdefault((kind, shape), []).append(float(time))
    return times, sum(zone.dwell for zone in counts.zones.values())


def compared(true, found, kinds):
    sums = Counter()
    for key in {key for key in (*true, *found) if key[0] in kinds}:
        gaps = np.abs(np.subtract.outer(true.get(key, []), found.get(key, [])))
        sums.update(
            true=gaps.shape[0], found=gaps.shape[1], both=len(assign(SAME_EVENT_SECONDS - gaps)[0])
        )
    return "{true} / {found} / {both}".format_map(sums)


def rows(folder):
    for case, size in CASES.items():
        run, truth, site = folder / case, folder / f"{case}-truth", load_site(DATA / case)
        ((camera, entry),) = site.settings.cameras.items()
        camweave("track", site.path, "--out", run)
        write_true_boxes(case, camera, entry.fps, size, truth)
        for anchor in ANCHORS:
            drawn = entry.model_copy(update=grid(*size) | {"anchor": anchor})
            counting = with_cameras(site, {camera: drawn})
            (true, true_dwell), (found, dwell) = events(counting, truth), events(counting, run)
            crossed = sorted(key for key in true if key[0].startswith("to_"))
            busiest = max(crossed, key=lambda key: len(true[key]))
            yield [
                *(case, anchor, compared(true, found, ("to_left", "to_right"))),
                *(compared(true, found, ("entry",)), f"{true_dwell:.0f} / {dwell:.0f}"),
                compared(
                    *({busiest: each.get(busiest, [])} for each in (true, found)), busiest[:1]
                ),
            ]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write_table("picture_counts.cases", HEADER, rows(Path(folder)))
