"""Floor positions from pinholes and fisheyes, on walls and ceilings, in the simulated lobby."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import yaml

from camweave.estimation.boxes import feet
from camweave.tools.evaluate.scores import score
from camweave.tools.simulate.simulation import START, Simulation
from camweave.tools.simulate.truth import TruthWriter
from common import camweave, write_table

SIMULATION = Simulation("ceiling")
SETS = {
    "wall pinhole": ["wall_pinhole"],
    "wall fisheye": ["wall_fisheye"],
    "ceiling pinhole": ["ceiling_pinhole"],
    "ceiling pinhole, as a homography": ["ceiling_pinhole"],
    "ceiling fisheye": ["ceiling_fisheye"],
    "ceiling fisheye and wall pinhole": ["ceiling_fisheye", "wall_pinhole"],
    "both fisheyes": ["ceiling_fisheye", "wall_fisheye"],
    "both on the ceiling": ["ceiling_fisheye", "ceiling_pinhole"],
    "all four": list(SIMULATION.scene.cameras),
}


def write_case(folder, moments, names, homography):
    """The cameras' boxes and truth, as files."""
    cameras = {name: SIMULATION.site_file()["cameras"][name] for name in names}
    with ExitStack() as files:
        truth = TruthWriter(folder / "truth", dict.fromkeys(names, "lobby"), files)
        tables = {name: files.enter_context((folder / f"{name}.txt").open("w")) for name in names}
        for moment in moments:
            frame, found = moment.frame, moment.frame.detections
            truth.add(moment)
            for box, sureness in zip(found.boxes, found.scores, strict=True):
                print(frame.number, -1, *box, sureness, sep=",", file=tables[frame.camera])
    for name, camera in cameras.items():
        camera |= {"detections": f"{name}.txt", "fps": SIMULATION.scene.fps, "clock_offset": START}
        if homography:
            matrix, rotation, shift = (np.array(camera["calibration"][key]) for key in "KRt")
            to_pixels = matrix @ np.column_stack([rotation[:, :2], shift])
            camera["calibration"] = {"homography": np.linalg.inv(to_pixels).tolist()}
    (folder / "site.yaml").write_text(yaml.safe_dump({"cameras": cameras}))


def bottom_error(moments):
    """The mean miss if the middle of a true box's bottom edge were taken for the feet."""
    views, misses = SIMULATION.site().views, []
    for frame, _, positions, sight in moments:
        places = views[frame.camera].model.to_floor(feet(sight.boxes[sight.scored]))
        misses += list(np.linalg.norm(places - positions[sight.rows[sight.scored]], axis=1))
    return np.mean(misses)


def rows():
    everything = list(SIMULATION.moments(SIMULATION.scene.seconds, pictures=False))
    for title, names in SETS.items():
        moments = [moment for moment in everything if moment.frame.camera in names]
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            write_case(folder, moments, names, "homography" in title)
            camweave("track", folder, "--out", folder / "run")
            floor = score(folder, folder / "run")["floor"]
        plain = f"{bottom_error(moments):.2f}" if len(names) == 1 else ""
        yield title, floor["IDF1"], floor["MOTA"], f"{floor['error_m']:.3f}", plain


if __name__ == "__main__":
    header = "cameras", "floor IDF1", "floor MOTA", "error, m", "error of the box's bottom, m"
    write_table("lenses.simulated", header, rows())
