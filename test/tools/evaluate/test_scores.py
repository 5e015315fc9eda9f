import json
import runpy
import sys

import numpy as np
import pytest
from click.testing import CliRunner

from camweave.cli.eval import command
from camweave.core.errors import InputError
from camweave.core.text import csv_cell, file_name
from camweave.tools.evaluate.metrics import Comparison, passage_measures, stda
from camweave.tools.evaluate.scores import score
from making import rows_of
from result_files import true_tables, write_run

BOX = {"left": 10, "top": 10, "width": 20, "height": 40}


def spoil(rows, jitter, rng):
    """Misses, noise, swapped ids, an id twice in one frame, and strays."""
    spoilt = []
    for number, row in enumerate(rows):
        row = row | {key: row[key] + rng.normal(0, spread) for key, spread in jitter.items()}
        if number > len(rows) / 2:
            row |= {"track": row["track"] + 100, "person": row["person"] % 2 + 1}
        spoilt += [row] * rng.choice(3, p=[0.1, 0.85, 0.05])
    return spoilt


def one_camera_case(folder, truth, name="door"):
    (folder / "truth").mkdir()
    (folder / "truth" / f"{name}.txt").write_text(truth)
    return folder


def assert_agrees(shared, case, run):
    theirs = runpy.run_path(str(shared / "tools/score.py"))["score"](case, run)
    ours = score(case, run)
    assert {s: {key: ours[s][key] for key in theirs[s]} for s in theirs} == theirs
    return ours


def test_a_faulty_run_scores_as_with_the_reference_script(shared, small_site, tmp_path):
    rng = np.random.default_rng(0)
    true = true_tables(small_site)
    boxes = spoil(true["boxes"], {"left": 3, "top": 5}, rng)
    for line in (small_site / "truth/gallery.txt").read_text().split():
        frame, _, *box, scored, _, _ = line.split(",")
        if scored == "0":
            boxes.append({"camera": "gallery", "frame": frame, **dict(zip(BOX, box, strict=True))})
    floor = spoil(true["floor"], {"x": 0.4, "y": 0.4}, rng)
    floor = [row | {"time": row["time"] + (0.03 if row["x"] < 9 else 0.07)} for row in floor]
    ours = assert_agrees(shared, small_site, write_run(tmp_path, boxes=boxes, floor=floor))
    assert all(20 < ours[section]["HOTA"] < 80 for section in ("boxes", "people", "floor"))
    assert sum(camera["missed"] for camera in ours["cameras"].values()) == ours["boxes"]["missed"]


def test_passages_score_as_with_the_reference_script(shared, tmp_path):
    case, rng = shared / "data/nlpr", np.random.default_rng(0)
    rows = rows_of(case / "truth/passages.csv")[5:]
    rows = [row | {"person": rng.integers(1, 80)} if rng.random() < 0.3 else row for row in rows]
    lines = ["passage,person,enter,confidence"]
    lines += [f"{r['passage']},{r['person']},{rng.uniform(0, 99)},{rng.random()}" for r in rows]
    (tmp_path / "passages.csv").write_text("\n".join(lines))
    ours = assert_agrees(shared, case, tmp_path)
    assert 50 < ours["passages"]["accuracy"] < 95
    assert ours["passages"]["confidence_error"] > 5


def test_stda_is_the_mean_overlap_over_the_frames_of_either_track():
    frames = [Comparison([1], ["a"], np.array([[0.8]]))] * 3
    frames += [Comparison([1], ["b"], np.array([[0.3]])), Comparison([], ["a"], np.empty((0, 1)))]
    assert stda(frames) == pytest.approx((3 * 0.8 / 5) / ((1 + 2) / 2))


def test_joining_two_people_costs_precision_and_not_recall():
    measures = passage_measures(dict(zip("1234", "aabb", strict=True)), dict.fromkeys("1234", "x"))
    assert (measures["accuracy"], measures["precision"], measures["recall"]) == (50, 50, 100)


def test_a_box_on_unscored_truth_counts_neither_way(tmp_path):
    case = one_camera_case(tmp_path, "1,1,10,10,20,40,1\n2,1,10,10,20,40,0\n")
    boxes = [{"camera": "door", "frame": frame, **BOX} for frame in (1, 2, 3)]
    measures = score(case, write_run(tmp_path / "run", boxes=boxes))["boxes"]
    assert (measures["missed"], measures["false"]) == (0, 1)


def test_only_the_frames_that_were_labelled_count(tmp_path):
    case = one_camera_case(tmp_path, "1,1,10,10,20,40\n6,1,10,10,20,40\n")
    boxes = [{"camera": "door", **BOX, "frame": frame} for frame in range(1, 12)]
    run = write_run(tmp_path / "run", boxes=boxes)
    (case / "truth/every").write_text("5\n")
    assert score(case, run)["boxes"]["false"] == 1
    (case / "truth/every").write_text("0\n")
    with pytest.raises(InputError, match="every: must hold one whole number"):
        score(case, run)


@pytest.mark.parametrize("camera", ["Küche", "=a/b"])
def test_truth_is_named_like_the_cameras_mot_file(tmp_path, camera):
    case = one_camera_case(tmp_path, "1,1,10,10,20,40\n", file_name(camera))
    run = write_run(tmp_path / "run", boxes=[{"camera": csv_cell(camera), **BOX}])
    assert score(case, run)["boxes"]["HOTA"] == 100


def test_the_command_prints_a_table_or_json(tmp_path):
    case = one_camera_case(tmp_path, "1,1,10,10,20,40\n2,1,10,10,20,40\n")
    arguments = [str(case), str(write_run(tmp_path / "run", boxes=[{"camera": "door", **BOX}]))]
    header, row, *_ = CliRunner().invoke(command, arguments).output.splitlines()
    assert dict(zip(header.split(), row.split()[2:], strict=False))["MOTA"] == "50.0"
    printed = json.loads(CliRunner().invoke(command, [*arguments, "--json"]).output)
    assert printed["cameras"]["door"]["STDA"] == 50


def test_a_run_that_found_nobody_scores_zero(small_site, tmp_path):
    scores = score(small_site, write_run(tmp_path))
    assert [scores[section]["HOTA"] for section in ("boxes", "people", "floor")] == [0, 0, 0]


def test_bad_input_names_the_file_and_the_cause(tmp_path):
    with pytest.raises(InputError, match="no folder called truth"):
        score(tmp_path, tmp_path)
    case = one_camera_case(tmp_path, "1,1,10,10,20,40\n2,1,10,10,wide,40\n")
    with pytest.raises(InputError, match=r"boxes\.csv: No such file"):
        score(case, tmp_path)
    with pytest.raises(InputError, match=r"door\.txt: line 2: column 5: 'wide'"):
        score(case, write_run(tmp_path / "run"))


def test_without_trackeval_the_message_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "trackeval", None)
    with pytest.raises(InputError, match=r"ros2 run camweave_ros setup.*pip install '\.\[eval\]'"):
        score(one_camera_case(tmp_path, "1,1,10,10,20,40\n"), write_run(tmp_path / "run"))
