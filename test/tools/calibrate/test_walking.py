import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from camweave.cli.calibrate import command
from camweave.io.inputs.sites import load_site
from camweave.site.camera_model import CameraModel, View
from camweave.site.floor import inside
from camweave.site.lens import Lens
from camweave.tools.calibrate.people import solve_people
from camweave.tools.calibrate.plane import Move, as_complex, as_pairs
from camweave.tools.calibrate.walkers import Walkers
from making import SIZE, looking, site_of
from mounting import FISHEYE, PINHOLE, boxes_by_opencv, mounted, view_of

EYES = {"a": (0, -7, 3), "b": (7, 2, 4.5), "c": (-5, 5, 2.6)}
TRUE = {name: looking(eye, (0, 0)) for name, eye in EYES.items()}
LENS = Lens(np.array(TRUE["a"]["K"]), np.zeros(5))
SPOTS = np.random.default_rng(0).uniform(-2.5, 2.5, (40, 2))


def true_view(name):
    return site_of({name: {"calibration": TRUE[name]}}).view(name, SIZE)


def filmed(name, clock=0.0, crowd=0, calibrated=False):
    """Four people wander for 40 s. Boxes enclose a body of some depth, with noise."""
    rng, model = np.random.default_rng(crowd), true_view(name).model
    rates, phases = rng.uniform(0.2, 0.6, (2, 4, 1)), rng.uniform(0, 7, (2, 4, 1))
    times = np.arange(0, 40, 0.25)
    places = ((3.0, 2.0) * np.sin(rates * times + phases).transpose(1, 2, 0)).reshape(-1, 2)
    heights = np.repeat([1.65, 1.72, 1.78, 1.85], len(times))
    points = [
        model.to_pixels(np.column_stack([places + radius * np.array([np.cos(a), np.sin(a)]), z]))
        for radius, z in ((0.12, 0 * heights), (0.25, heights / 2), (0.05, heights))
        for a in np.arange(12) * np.pi / 6
    ]
    corners = np.hstack([np.min(points, 0), np.max(points, 0)])
    corners += np.random.default_rng(ord(name)).normal(0, 1.5, corners.shape)
    boxes = np.hstack([corners[:, :2], corners[:, 2:] - corners[:, :2]])
    view = View(name, SIZE, model if calibrated else None)
    return Walkers.of(view, LENS, np.tile(times, 4) + clock, np.arange(4).repeat(len(times)), boxes)


def floor_by(solution, name):
    pixels = true_view(name).model.to_pixels(SPOTS)
    return as_complex(CameraModel(LENS.matrix @ solution.pose).to_floor(pixels))


def test_walkers_give_poses_scale_and_clocks():
    seen = {"a": filmed("a"), "b": filmed("b", clock=1.7), "c": filmed("c", clock=-0.6)}
    solutions = solve_people(seen, list(seen), 1.75, 2.0, None)
    ours = np.concatenate([floor_by(solutions[name], name) for name in seen])
    true = np.tile(as_complex(SPOTS), 3)
    assert np.abs(Move.between(ours, true)(ours) - true).mean() < 0.08
    assert [s.clock_shift for s in solutions.values()] == pytest.approx([0, -1.7, 0.6], abs=0.03)


def test_a_new_camera_joins_the_map_of_a_calibrated_one_whatever_height_is_assumed():
    seen = {"b": filmed("b"), "a": filmed("a", calibrated=True)}
    solutions = solve_people(seen, ["b"], 1.6, 0, None)
    assert list(solutions) == ["b"]
    assert np.abs(floor_by(solutions["b"], "b") - as_complex(SPOTS)).mean() < 0.1


def test_a_camera_that_sees_other_people_is_left_out_and_the_rest_fall_in_the_area():
    seen = {"c": filmed("c", crowd=1), "a": filmed("a"), "b": filmed("b")}
    area = np.array([[100, 50], [107, 50], [107, 58], [100, 58.0]])
    solutions = solve_people(seen, list(seen), 1.75, 1.0, area)
    assert sorted(solutions) == ["a", "b"]
    assert inside(area, as_pairs(floor_by(solutions["a"], "a"))).all()


def test_walkers_calibrate_fisheyes_ceiling_cameras_and_one_on_its_side():
    true = {
        "ceiling": mounted(FISHEYE, (0.5, 0, 3.2), heading=40, tilt=87, roll=70),
        "wall": mounted(FISHEYE, (0, -4, 2.6), tilt=35),
        "side": mounted(PINHOLE, (-7, 0, 3.5), heading=-90, tilt=25, roll=90),
    }
    rng, times, seen = np.random.default_rng(0), np.arange(0, 30, 0.25), {}
    rates, phases = rng.uniform(0.2, 0.6, (2, 3, 1)), rng.uniform(0, 7, (2, 3, 1))
    places = ((3.0, 2.0) * np.sin(rates * times + phases).transpose(1, 2, 0)).reshape(-1, 2)
    for name, calibration in true.items():
        view, boxes = view_of(calibration), boxes_by_opencv(calibration, places)
        rows = np.tile(times, 3), np.arange(3).repeat(len(times)), rng.normal(boxes, 1.5)
        seen[name] = Walkers.of(View(name, view.size), view.model.lens, *rows)
    solutions = solve_people(seen, list(seen), 1.75, 0, None)
    eyes = np.array([np.linalg.solve(s.pose[:, :3], -s.pose[:, 3]) for s in solutions.values()])
    wanted = np.array([view_of(true[name]).model.position for name in solutions])
    ours, theirs = as_complex(eyes), as_complex(wanted)
    assert len(solutions) == 3 and eyes[:, 2] == pytest.approx(wanted[:, 2], abs=0.15)
    assert np.abs(Move.between(ours, theirs)(ours) - theirs).max() < 0.25


def test_the_terrace_is_calibrated_within_30_cm_of_its_survey(shared, tmp_path):
    surveyed = load_site(shared / "data/terrace")
    cameras = surveyed.settings.model_dump(mode="json", exclude_defaults=True)["cameras"]
    for camera in cameras.values():
        del camera["calibration"]["R"], camera["calibration"]["t"], camera["source"]
        camera["image_size"] = [360, 288]
    (tmp_path / "site.yaml").write_text(yaml.safe_dump({"cameras": cameras}))
    result = CliRunner().invoke(command, ["people", str(tmp_path / "site.yaml"), "--clock", "0"])
    assert result.output.count("m from other cameras") == 4
    true = np.loadtxt(shared / "data/terrace/truth/floor.csv", delimiter=",", skiprows=1)[:, 2:]
    ours, theirs = [], []
    for name, view in load_site(tmp_path / "site.yaml").views.items():
        pixels = surveyed.views[name].model.to_pixels(true)
        rows = ((pixels > 0) & (pixels < view.size)).all(1)
        ours += list(as_complex(view.model.to_floor(pixels[rows])))
        theirs += list(as_complex(true[rows]))
    ours, theirs = np.array(ours), np.array(theirs)
    assert np.abs(Move.between(ours, theirs)(ours) - theirs).mean() < 0.3
