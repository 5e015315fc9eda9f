"""What becomes of Terrace's people when one camera's calibration is spoilt."""

import re
import sys
from dataclasses import replace

import numpy as np

from common import ROOT, write_table
from fuse import judged, real

sys.path.append(str(ROOT / "test"))
from staging import feed, fusion_of, miscalibrated

FAULTS = {
    "none": {},
    "shifted 1 m": {"shift": (0.8, 0.6)},
    "shifted 3 m": {"shift": (2.4, 1.8)},
    "shifted 10 m": {"shift": (8, 6)},
    "turned 20 degrees": {"degrees": 20},
    "turned 90 degrees": {"degrees": 90},
    "mirrored": {"mirror": True},
    "in feet": {"scale": 3.28},
    "swapped with the next": None,
}
CAUSE = re.compile(
    r"seem swapped|clock seems \S+ s off|mirror|scale some \S+|turned by \d+"
    r"|about \S+ m|\S+ m(?= from where \S+ does: the origins)|shares nobody|above the horizon"
)


def spoilt(views, fault, centre):
    first, second, *rest = views
    if fault is None:
        return [replace(first, model=second.model), replace(second, model=first.model), *rest]
    return [miscalibrated(first, about=centre, **fault), second, *rest]


def outcome(views, area, frames, paths, times):
    fusion, instants, warned = fusion_of(views, True, area), [], []
    for frame in frames:
        instants += feed(fusion, frame).smoothed
        warned += [frame.time] * bool(fusion.warnings())
    said = CAUSE.search(fusion.warnings().get(views[0].name, ""))
    instants += fusion.flush().smoothed
    sightings = (s for i in instants for s in i.sightings if s.tracks.camera == views[0].name)
    kept = np.concatenate([sighting.owners > 0 for sighting in sightings]).mean()
    first = f"{warned[0]:.0f}" if warned else "never"
    idf1, _, _ = judged(instants, paths, times)
    return first, said[0] if said else "", f"{100 * kept:.1f}", f"{idf1:.1f}"


def rows():
    views, area, frames, paths, times = real("terrace")
    for count in (4, 2):
        names = {view.name for view in views[:count]}
        shown = [frame for frame in frames if frame.camera in names]
        for name, fault in FAULTS.items():
            given = spoilt(views[:count], fault, np.nanmean(paths, axis=(0, 1)))
            yield count, name, *outcome(given, area, shown, paths, times)


def main():
    header = ["cameras", "fault", "warned at, s", "cause given", "its boxes kept, %", "floor IDF1"]
    write_table("fuse_faults.terrace", header, rows())


if __name__ == "__main__":
    main()
