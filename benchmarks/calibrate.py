"""Calibration from people walking, against the terrace's surveyed calibration."""

import tempfile
from pathlib import Path

import numpy as np
import yaml

from camweave.io.inputs.sites import load_site
from camweave.tools.calibrate.plane import Move, as_complex, as_pairs
from camweave.tools.evaluate.scores import score
from common import DATA, camweave, write_table

CASE = DATA / "terrace"
CLOCK_ERRORS = {"c1": 1.3, "c2": -2.1, "c3": 0.5}


def unposed(lens=True, boxes=True, clock_errors=None):
    """The site file without R, t and the area, which is in the surveyed frame."""
    cameras = yaml.safe_load((CASE / "site.yaml").read_text())["cameras"]
    for name, camera in cameras.items():
        camera |= {key: str(CASE / camera[key]) for key in ("source", "times", "detections")}
        camera["calibration"] = {key: camera["calibration"][key] for key in ("K", "dist") if lens}
        camera["clock_offset"] = (clock_errors or {}).get(name, 0.0)
        if not lens:
            del camera["calibration"]
        if not boxes:
            del camera["detections"]
    return {"cameras": cameras}


def compare(site):
    """The rigid move onto the survey, and the metres left at the true positions in each view."""
    surveyed = load_site(CASE / "site.yaml")
    places = np.loadtxt(CASE / "truth/floor.csv", delimiter=",", skiprows=1, usecols=(2, 3))
    ours, theirs = [], []
    for name, view in site.views.items():
        pixels = surveyed.views[name].model.to_pixels(places)
        seen = ((pixels >= 0) & (pixels < view.size)).all(1)
        ours.append(as_complex(view.model.to_floor(pixels[seen])))
        theirs.append(as_complex(places[seen]))
    ours, theirs = np.concatenate(ours), np.concatenate(theirs)
    move = Move.between(ours, theirs)
    return move, np.abs(move(ours) - theirs), 1 / abs(Move.between(ours, theirs, True).turn)


def floor_idf1(path, move, folder):
    """Track with the surveyed run's boxes and area, and score in the surveyed frame."""
    site = yaml.safe_load(path.read_text())
    site["area"] = as_pairs(move.inverse()(as_complex(load_site(CASE).area))).tolist()
    for name, camera in site["cameras"].items():
        camera["detections"] = str(CASE / f"{name}.txt")
    path.write_text(yaml.safe_dump(site))
    camweave("track", path, "--out", folder)
    columns = "time,track,person,x,y"
    rows = np.loadtxt(folder / "floor.csv", delimiter=",", skiprows=1, usecols=range(5))
    rows[:, 3:] = as_pairs(move(as_complex(rows[:, 3:])))
    np.savetxt(folder / "floor.csv", rows, "%.3f,%d,%d,%.3f,%.3f", header=columns, comments="")
    return score(CASE, folder)["floor"]["IDF1"]


def row(title, content, folder):
    path = folder / "site.yaml"
    path.write_text(yaml.safe_dump(content))
    seconds = camweave("calibrate", "people", path, "--detector=foreground")
    site = load_site(path)
    move, metres, scale = compare(site)
    clock = max(abs(camera.clock_offset) for camera in site.settings.cameras.values())
    figures = metres.mean(), np.percentile(metres, 95), scale, clock
    idf1 = floor_idf1(path, move, folder / "run")
    return title, *(f"{figure:.2f}" for figure in figures), idf1, f"{seconds:.0f}"


def rows():
    variants = {
        "R and t removed": unposed(),
        "and clocks off by up to 2.1 s": unposed(clock_errors=CLOCK_ERRORS),
        "no lens given": unposed(lens=False),
        "foreground detector": unposed(boxes=False),
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        camweave("track", CASE, "--out", folder / "run")
        yield "surveyed", "", "", "", "", score(CASE, folder / "run")["floor"]["IDF1"], ""
        yield from (row(title, content, folder) for title, content in variants.items())


if __name__ == "__main__":
    header = "terrace", "mean, m", "95%, m", "scale", "clock error, s", "floor IDF1", "CPU, s"
    write_table("calibrate.terrace", header, rows())
