"""Result files made by hand, or from the truth about the small simulated site."""

import csv

import numpy as np

from camweave.io.inputs.sites import load_site
from camweave.io.results.journal import COLUMNS
from camweave.tools.simulate.simulation import START
from making import rows_of

FPS = 6


def write_run(out, **tables):
    """Result files from rows as dicts; columns that a row lacks are 1, or 640x480."""
    out.mkdir(exist_ok=True)
    for name in ("boxes", "floor", "passages"):
        with (out / f"{name}.csv").open("w", newline="", encoding="utf-8") as file:
            writer = csv.DictWriter(file, COLUMNS[name].split(","), restval=1)
            writer.writeheader()
            size = {"image_width": 640, "image_height": 480} if name == "boxes" else {}
            writer.writerows(size | row for row in tables.get(name, ()))
    return out


def true_tables(case):
    """The rows that a flawless tracker would write."""
    site, truth = load_site(case / "site.yaml"), case / "truth"
    people = {int(row["track"]): int(row["person"]) for row in rows_of(truth / "people.csv")}
    floor, boxes, passages, passage_at = [], [], {}, {}
    for row in rows_of(truth / "floor.csv"):
        time, track = float(row["time"]), int(row["id"])
        position = {"x": float(row["x"]), "y": float(row["y"])}
        floor.append({"time": time, "track": track, "person": people[track], **position})
        passage_at[round((time - START) * FPS) + 1, people[track]] = time, track
    for camera, place in site.place_of.items():
        for frame, track, *box, scored, _, _ in np.loadtxt(truth / f"{camera}.txt", delimiter=","):
            if scored:
                who = {"camera": camera, "person": people[track]}
                time, who["passage"] = passage_at[frame, people[track]]
                sides = dict(zip(("left", "top", "width", "height"), box, strict=True))
                sides["image_width"], sides["image_height"] = site.views[camera].size
                boxes.append({"time": time, "frame": int(frame), "track": int(track)} | who | sides)
                new = who | {"enter": time, "leave": time, "leave_camera": camera, "place": place}
                passage = passages.setdefault(who["passage"], new)
                passage.update(enter=min(passage["enter"], time), leave=max(passage["leave"], time))
    boxes.sort(key=lambda row: row["time"])
    return {"boxes": boxes, "floor": floor, "passages": list(passages.values())}
