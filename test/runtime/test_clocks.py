"""A camera whose clock is off, through all the stages: offline, and with no look ahead."""

import json
from dataclasses import replace

import numpy as np
import pytest
import yaml
from click.testing import CliRunner

from camweave import Tracker, load_site
from camweave.cli import track
from camweave.core.records import Detections, Estimates, Frame
from camweave.io.inputs.sources import open_frames
from camweave.io.results.tape import FileTape
from camweave.runtime.clocks import ClockChain
from camweave.runtime.pipeline import Pipeline
from camweave.tools.report.second_pass import ResultIndex, as_corrected
from clocks import FPS, filmed, room, stamped_early, started_late, strolling
from making import rows_of, site_of
from staging import corner_views

PEOPLE = 4


@pytest.fixture(scope="module")
def paths():
    return strolling(PEOPLE, 30, np.random.default_rng(1))


@pytest.fixture(scope="module")
def frames(paths):
    return filmed(corner_views(2), paths)


def share_found(instants, paths):
    """Of the true people at these (time, positions), those with someone within half a metre."""
    gaps = [
        np.linalg.norm(paths[round(time * FPS), :, None] - positions, axis=2).min(1, initial=9)
        for time, positions in instants
    ]
    return np.mean(np.array(gaps) < 0.5)


def write_site(folder, frames, late, clock_offset):
    """The file of c1 starts `late` seconds after c0's. `far` is in a place of its own."""
    cameras = room(2) | {"far": {"image_size": [640, 480]}}
    for name, camera in cameras.items():
        skipped = round(FPS * late) * (name == "c1")
        rows = [
            (frame.frame - skipped, -1, *box, 0.9)
            for frame in frames
            for box in frame.boxes
            if frame.camera == name and frame.frame > skipped
        ]
        rows = rows or [(len(frames) // 2, -1, 9, 9, 20, 50, 0.1)]
        np.savetxt(folder / f"{name}.txt", rows, "%g", ",")
        camera |= {"detections": f"{name}.txt", "fps": FPS}
    cameras["c1"]["clock_offset"] = clock_offset
    (folder / "site.yaml").write_text(yaml.safe_dump({"cameras": cameras}))
    return folder / "site.yaml"


@pytest.mark.parametrize("clock_offset", [1, 12], ids=["behind", "ahead"])
def test_offline_a_late_file_is_right_from_the_first_frame_and_the_whole_offset_is_told(
    tmp_path, frames, paths, clock_offset, caplog
):
    site, out = write_site(tmp_path, frames, 4, clock_offset), tmp_path / "out"
    result = CliRunner().invoke(track.command, [str(site), "--out", str(out)])
    assert result.exit_code == 0, result.exception

    floor = np.array(
        [[row[k] for k in ("time", "x", "y")] for row in rows_of(out / "floor.csv")], float
    )
    instants = [(t, floor[abs(floor[:, 0] - t) < 1e-3, 1:]) for t in np.arange(len(paths)) / FPS]
    assert share_found(instants, paths) > 0.9
    assert len({row["person"] for row in rows_of(out / "passages.csv")}) == PEOPLE
    boxes = [row for row in rows_of(out / "boxes.csv") if row["camera"] == "c1"]
    assert {round(float(r["time"]) - (int(r["frame"]) - 1) / FPS, 3) for r in boxes} == {4}

    (warning,) = caplog.messages
    assert warning.startswith("c1: ") and warning.endswith("set `clock_offset: 4.0`")
    health = json.loads((out / "health.json").read_text())
    assert (health["c1"]["clock_offset_s"], health["c1"]["frames_off_clock"]) == (4, 0)
    assert health["c1"]["clock_correction_s"] == 4 - clock_offset
    assert "set `clock_offset: 4.0`" in (out / "report.html").read_text()

    index, again = ResultIndex(out), as_corrected(open_frames(load_site(site)), out, None)
    drawn = [(f.time, len(index.boxes(f).people)) for f in again if f.camera == "c1"]
    assert (drawn[0][0], sum(count for _, count in drawn)) == (4, len(boxes))


@pytest.mark.parametrize(
    ("fault", "seconds", "order"),
    [
        (stamped_early, 0.8, 1),
        (stamped_early, -5, -1),
        (started_late, -3, 1),
    ],
    ids=["a driver", "a host that is heard first", "a stream that comes late"],
)
def test_with_no_look_ahead_people_are_right_once_the_offset_is_found(
    frames, paths, fault, seconds, order, caplog
):
    tracker, seen = Tracker(site_of(room(2))), []
    rounds = zip(frames[::2], frames[1::2], strict=True)
    for frame in fault([f for both in rounds for f in both[::order]], {"c1": seconds}):
        seen.append(tracker.push(frame.camera, frame.time, boxes=frame.boxes))
    last = [people for people in seen[-30:] if people]
    instants = [(people[0].time, [person.position for person in people]) for people in last]
    assert len(last) == 30 and share_found(instants, paths) > 0.9
    assert np.mean([len(person.boxes) for people in last for person in people]) > 1.6
    assert caplog.text.count(f"set `clock_offset: {seconds:.1f}`") == 1


def test_a_camera_that_cannot_be_fused_is_named_once_and_no_clock_is_blamed(
    tmp_path, frames, caplog
):
    site = write_site(tmp_path, frames[:200], 0, 0)
    content = yaml.safe_load(site.read_text())
    calibration = content["cameras"]["c1"]["calibration"]
    calibration["projection"] = np.array(calibration["projection"])[:, [1, 0, 2, 3]].tolist()
    site.write_text(yaml.safe_dump(content))
    assert CliRunner().invoke(track.command, [str(site), "--out", str(tmp_path)]).exit_code == 0
    (warning,) = [message for message in caplog.messages if message.startswith("c1: ")]
    assert "works alone" in warning and "clock_offset" not in caplog.text
    assert warning in (tmp_path / "warnings.txt").read_text()
    assert "works alone" in (tmp_path / "report.html").read_text()


def play(pipeline, frames):
    for f in frames:
        yield from pipeline.push(
            [Frame(f.camera, f.frame, f.time, f.size, None, Detections(f.boxes, f.scores))]
        )


def test_the_offset_and_the_learning_outlast_a_loop(frames):
    pipeline, late = (
        Pipeline(site_of(room(2)), "foreground", "colour"),
        started_late(frames, {"c1": 2}),
    )
    list(play(pipeline, late))
    before = pipeline.health()
    again = [replace(frame, frame=frame.frame + 1000) for frame in late[:60]]
    instants = [i for step in play(pipeline, again[:6]) for i in step.update.filtered]
    for camera, figures in pipeline.health().items():
        learned = {key: value for key, value in figures.items() if key.endswith(("_m", "_s"))}
        assert learned == pytest.approx({key: before[camera][key] for key in learned}, abs=0.02)
        assert any(key.endswith("_m") and value for key, value in learned.items())
    instants += [i for step in play(pipeline, again[6:]) for i in step.update.filtered]
    assert len(instants[-1].sightings) == 2


def test_the_offset_is_found_after_the_pictures_change_size(frames):
    clocks = ClockChain(site_of(room(2)), ["c0"])
    for frame in stamped_early(frames, {"c1": 1}):
        if frame.frame > 5:
            frame = replace(frame, size=(320, 240), boxes=frame.boxes / 2)
        clocks.push(frame.camera, Estimates([frame], []))
    assert clocks.offsets == {"c1": 1}


def test_a_full_tape_ends_the_looking_back_and_tracking_goes_on(tmp_path, frames):
    tape = FileTape(tmp_path, most_bytes=20_000)
    pipeline = Pipeline(site_of(room(2)), "foreground", "colour", tape=tape)
    for frame in started_late(frames, {"c1": 2}):
        list(play(pipeline, [frame]))
        assert pipeline.look_back() is None
    assert pipeline.health()["c1"]["clock_offset_s"] == 2
    assert not list(tmp_path.iterdir())
