import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from camweave.stages.detect.tamper.monitor import TamperMonitor, tamper_messages
from camweave.tools.simulate.simulation import START, Simulation
from changing import BEGINS, EVENTS, disturbed, lobby
from making import camweave
from recordings import write_video

FAULT_OF = {"knock": "knocked", "cover": "covered", "freeze": "frozen"}


def watch(frames):
    monitor = TamperMonitor()
    for frame in frames:
        monitor.watch(frame)
    return monitor


def altered(change):
    """The busy lobby, with `change` made to each picture after a while."""
    for frame, *_ in lobby(True, 0):
        yield replace(frame, image=change(frame.image)) if frame.time >= START + BEGINS else frame


@pytest.mark.parametrize("kind", EVENTS)
def test_each_tampering_is_named_once_with_its_time_and_nothing_else_is(kind, caplog):
    monitor = watch(frame for frame, *_ in disturbed([EVENTS[kind]], people=True))
    faults = [FAULT_OF[kind]] if kind in FAULT_OF else []
    assert list(tamper_messages(monitor.figures)) == faults
    assert len(caplog.records) == len(faults)
    for fault in faults:
        assert monitor.figures[f"{fault}_at_s"] == pytest.approx(START + BEGINS, abs=1)
        assert "lobby was" in caplog.text
        assert "2026-01-01 09:00:06 UTC" in caplog.text
    assert monitor.faults == ({"knocked"} if kind == "knock" else set())


@pytest.mark.parametrize("right", [3, 12, 70])
def test_a_knock_is_measured(right):
    monitor = watch(altered(lambda image: np.roll(image, right, axis=1)))
    assert monitor.figures["knocked_px"] == pytest.approx(right, abs=0.3)


def test_a_twist_about_the_middle_is_a_knock():
    twist = cv2.getRotationMatrix2D((160, 120), 3, 1)
    assert watch(altered(lambda i: cv2.warpAffine(i, twist, (320, 240)))).faults == {"knocked"}


def test_a_camera_that_is_turned_right_away_was_knocked():
    figures = watch(altered(lambda image: image[::-1].copy())).figures
    assert "too far to measure" in tamper_messages(figures)["knocked"]


def test_a_room_that_compression_holds_still_is_frozen_only_after_a_minute():
    frame = lobby(False, 0)[0].frame
    assert not watch(replace(frame, time=time) for time in range(55)).faults
    assert watch(replace(frame, time=time) for time in range(65)).faults == {"frozen"}


def test_an_ordinary_scene_raises_no_alarm():
    frames = list(Simulation("small").frames(20))
    for camera in {frame.camera for frame in frames}:
        assert not watch(frame for frame in frames if frame.camera == camera).figures


def test_track_tells_of_a_knock_even_where_boxes_come_with_the_pictures(tmp_path):
    pictures = [frame.image for frame, *_ in disturbed([EVENTS["knock"]], people=False)]
    write_video(tmp_path / "door.avi", pictures[:96], fps=8)
    (tmp_path / "boxes.txt").write_text("".join(f"{n},-1,{n},50,30,80,1\n" for n in range(1, 97)))
    site, out = tmp_path / "site.yaml", tmp_path / "out"
    site.write_text("cameras: {door: {source: door.avi, detections: boxes.txt}}")
    done = camweave("track", site, "--out", out, "--detector", "foreground")
    assert done.stderr.count("door was knocked at 6.2 s") == 1
    assert json.loads((out / "health.json").read_text())["door"]["knocked"] == 1
    assert "Camera door was knocked at 6.2 s" in (out / "report.html").read_text()
