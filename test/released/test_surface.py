"""What release 9fcaa42 offered is still there. Its own code wrote what is in the folder 9fcaa42."""

import itertools
import runpy
import shutil
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from camweave import Tracker, load_site
from camweave.io.state.snapshots import resume
from camweave.runtime.identity import identifier_for
from making import camweave, rows_of

HERE = Path(__file__).parent
RELEASE = HERE / "9fcaa42"


@pytest.fixture
def site(tmp_path):
    return shutil.copytree(RELEASE, tmp_path / "site")


def test_its_api_flags_site_keys_messages_and_launch_arguments_remain():
    today = runpy.run_path(HERE / "surface.py")["surface"](HERE.parents[1])
    assert set((RELEASE / "surface.txt").read_text().splitlines()) - set(today) == set()


def test_its_results_give_the_same_counts_and_a_report(site):
    results = site / "results"
    for name in ("zones.csv", "lines.csv"):
        (results / name).unlink()
    done = camweave("report", site / "site.yaml", results)
    assert (done.returncode, "WARNING" in done.stderr) == (0, False)
    for name in ("zones.csv", "lines.csv", "passages.csv"):
        assert rows_of(results / name) == rows_of(RELEASE / "results" / name) != []
    assert "middle" in (results / "report.html").read_text()


def test_todays_results_have_its_files_and_begin_with_its_columns(site):
    text = (site / "site.yaml").read_text()
    (site / "site.yaml").write_text(text.replace("topic: /door/image_raw", "detections: west.npy"))
    done = camweave("track", site / "site.yaml", "--out", site / "today")
    assert done.returncode == 0, done.stderr
    for old in (RELEASE / "results").rglob("*.*"):
        new = (site / "today" / old.relative_to(RELEASE / "results")).read_text()
        assert old.suffix != ".csv" or new.startswith(old.read_text().partition("\n")[0])


def test_its_snapshot_opens_with_both_people(site):
    path, loaded = site / "state" / "association.npz", load_site(site / "site.yaml")
    identifier = resume(path, "colour", partial(identifier_for, loaded, itertools.count(1001)))
    assert path.exists()
    assert {(v.passage, v.person) for v in identifier.flush()} == {(1, 1), (3, 2)}


def test_the_api_example_of_its_manual_runs():
    tracker, rows = Tracker(load_site(RELEASE / "site.yaml")), np.load(RELEASE / "south.npy")
    for frame in np.unique(rows[:, 0]):
        people = tracker.push("south", frame / 4, boxes=rows[rows[:, 0] == frame, 2:6])
    tracker.finish()
    assert len({person.id for person in people}) == 2


def test_the_simulation_example_of_its_manual_runs():
    from camweave.pipeline import Pipeline
    from camweave.simulate.simulation import Simulation

    simulation = Simulation("building", seed=0, cameras=5)
    pipeline = Pipeline(simulation.site())
    for frame in simulation.frames(seconds=6, pictures=False):
        pipeline.push([frame])
    assert pipeline.people()
    assert next(simulation.moments()).frame.number == 1


def test_warming_up_runs_as_its_manual_said():
    command = [sys.executable, "-X", "importtime", "-m", "camweave.warm_up"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0
    assert "camweave.runtime.warm_up" in done.stderr
