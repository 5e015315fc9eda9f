"""Writing the truth about a simulation, in the layout that `camweave eval` reads."""

from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path

from camweave.tools.simulate.simulation import Moment

_GAP_SECONDS = 2.0  # whoever is out of view for longer comes back as a new track


class TruthWriter:
    """Writes <camera>.txt, floor.csv and people.csv into `folder`; `files` closes them."""

    def __init__(self, folder: Path, place_of: Mapping[str, str], files: ExitStack) -> None:
        folder.mkdir(exist_ok=True)
        self._place_of = place_of
        self._boxes = {c: files.enter_context((folder / f"{c}.txt").open("w")) for c in place_of}
        self._floor = files.enter_context((folder / "floor.csv").open("w"))
        self._people = files.enter_context((folder / "people.csv").open("w"))
        self._floor.write("time,id,x,y\n")
        self._people.write("track,person\n")
        self._tracks: dict[tuple[str, str, int], tuple[int, float]] = {}
        self._count = 0
        self._time, self._placed = 0.0, set[int]()

    def add(self, moment: Moment) -> None:
        frame = moment.frame
        if frame.time != self._time:
            self._time, self._placed = frame.time, set()
            self._tracks = {
                key: (track, seen)
                for key, (track, seen) in self._tracks.items()
                if frame.time - seen <= _GAP_SECONDS
            }
        for row, box, scored, visible in zip(*moment.sight, strict=True):
            person = int(moment.people[row])
            track = self._track("camera", frame.camera, person)
            sides = ",".join(f"{side:.1f}" for side in box)
            line = f"{frame.number},{track},{sides},{int(scored)},1,{visible:.2f}\n"
            self._boxes[frame.camera].write(line)
            if scored and person not in self._placed:
                self._placed.add(person)
                track = self._track("place", self._place_of[frame.camera], person)
                x, y = moment.positions[row]
                self._floor.write(f"{frame.time:.6f},{track},{x:.3f},{y:.3f}\n")

    def _track(self, kind: str, name: str, person: int) -> int:
        key = kind, name, person
        if key not in self._tracks:
            self._count += 1
            self._people.write(f"{self._count},{person}\n")
        track = self._tracks[key][0] if key in self._tracks else self._count
        self._tracks[key] = track, self._time
        return track
