"""Writing a simulation as a case: site file, floor plan, bag and truth."""

import shutil
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from pathlib import Path

import cv2
import yaml
from rosbags.rosbag2 import Writer

from camweave.core.errors import InputError
from camweave.tools.simulate.bag import CameraRecorder
from camweave.tools.simulate.building import EXTENT
from camweave.tools.simulate.floor import PLAN_METRES, plan_picture
from camweave.tools.simulate.simulation import Moment, Simulation
from camweave.tools.simulate.truth import TruthWriter

Progress = Callable[[Iterable[Moment], int, str], Iterable[Moment]]
_SIGNATURE = "# Written by `camweave simulate`"
_FILES = "site.yaml", "floor_plan.yaml", "floor_plan.png"
_FOLDERS = "bag", "truth"


def write_simulation(
    out: Path,
    seed: int = 0,
    seconds: float | None = None,
    scene: str = "building",
    cameras: int | None = None,
    progress: Progress = lambda moments, total, label: moments,
) -> None:
    """Write site.yaml, floor_plan.yaml and .png, bag/ and truth/ into `out`.

    An earlier simulation there is replaced; anything else of those names is left alone.
    """
    simulation = Simulation(scene, seed, cameras)
    seconds = seconds or simulation.scene.seconds
    site = simulation.surveyed_site()
    calibrations = {n: c.calibration for n, c in site.settings.cameras.items() if c.calibration}
    try:
        _make_room(out)
        _write_site(out, simulation, f"{_SIGNATURE}: scene {scene}, seed {seed}.\n")
        with ExitStack() as files:
            recorder = CameraRecorder(
                files.enter_context(Writer(out / "bag", version=8)), calibrations
            )
            truth = TruthWriter(out / "truth", site.place_of, files)
            total = simulation.instants(seconds) * len(calibrations)
            for moment in progress(simulation.moments(seconds), total, "rendering"):
                recorder.add(moment.frame)
                truth.add(moment)
        if not simulation.scene.calibrated:  # no run could be scored against it
            (out / "truth" / "floor.csv").unlink()
    except OSError as error:
        raise InputError(f"{out}: cannot hold the simulation: {error.strerror}") from None


def _make_room(out: Path) -> None:
    out.mkdir(parents=True, exist_ok=True)
    site = out / "site.yaml"
    if site.is_file() and site.read_bytes().startswith(_SIGNATURE.encode()):
        for folder in (out / name for name in _FOLDERS):
            if folder.exists():
                shutil.rmtree(folder)
    elif taken := [name for name in (*_FILES, *_FOLDERS) if (out / name).exists()]:
        raise InputError(f"{out / taken[0]}: not from a simulation, so it is not replaced")


def _write_site(out: Path, simulation: Simulation, heading: str) -> None:
    site = simulation.site_file()
    if simulation.scene.calibrated:
        site["floor_plan"] = "floor_plan.yaml"
    plan = {
        "image": "floor_plan.png",
        "resolution": PLAN_METRES,
        "origin": [*EXTENT[:2], 0.0],
        "negate": 0,
        "occupied_thresh": 0.65,
        "free_thresh": 0.19,
    }
    for name, content in (("site.yaml", site), ("floor_plan.yaml", plan)):
        text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, width=100)
        (out / name).write_text(heading + text)
    (out / "floor_plan.png").write_bytes(cv2.imencode(".png", plan_picture())[1].tobytes())
