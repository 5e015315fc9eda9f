import itertools
from dataclasses import replace

import numpy as np
import pytest

from camweave.core.errors import InputError
from camweave.core.records import Detections, Frame
from camweave.runtime.camera import CameraChain
from camweave.runtime.pipeline import Pipeline
from camweave.tools.evaluate.scores import score
from making import camweave, site_of
from unmixing import BLUE, GREEN, RED, SIZE, box_at, picture, scattered


def frame_of(number, scene, rng, seconds):
    boxes = np.array([box_at(left) for left in scene.values()])
    found = Detections(boxes, np.full(len(boxes), 0.9))
    return Frame("cam", number, number * seconds, SIZE, picture(scene, rng), found)


@pytest.mark.parametrize("seconds", [0.1, 60.0])
def test_people_who_jump_about_keep_their_track_and_person_through_the_pipeline(seconds):
    pipeline = Pipeline(
        site_of({"cam": {}}, tracker="unmix", unmix={"max_people": 8}), "foreground", "colour"
    )
    rng, steps = np.random.default_rng(0), []
    for number in range(1, 41):
        steps += pipeline.push([frame_of(number, scattered([RED, GREEN, BLUE], rng), rng, seconds)])
    steps += pipeline.flush()
    person = {verdict.passage: verdict.person for step in steps for verdict in step.verdicts}
    sightings = [s for step in steps for t in step.update.smoothed for s in t.sightings]
    rows = [
        (source, track, person[owner])
        for s in sightings
        for source, track, owner in zip(s.tracks.sources, s.tracks.ids, s.owners, strict=True)
    ]
    assert len(rows) == 3 * 40
    assert len(set(rows)) == len({row[2] for row in rows}) == 3


def test_boxes_without_pictures_are_refused_by_camera():
    site = site_of({"door": {}}, tracker="unmix")
    chain = CameraChain(site, "door", "foreground", "colour", itertools.count(1))
    with pytest.raises(InputError, match=r"cameras\.door.*no picture"):
        chain.push(Frame("door", 1, 0.0, SIZE, None, Detections.none()))


def test_tud_campus_is_tracked_with_its_frames_shuffled(shared, tmp_path):
    case = shared / "data/tud_campus"
    place = np.random.default_rng(0).permutation(71) + 1
    for folder in ("img1", "truth"):
        (tmp_path / folder).mkdir()
    for number, path in zip(place, sorted((case / "img1").iterdir()), strict=True):
        (tmp_path / f"img1/{number}.jpg").symlink_to(path)
    for name in ("det.txt", "truth/cam.txt"):
        rows = np.loadtxt(case / name, delimiter=",")
        rows[:, 0] = place[rows[:, 0].astype(int) - 1]
        np.savetxt(tmp_path / name, rows[np.argsort(rows[:, 0])], "%g", ",")
    (tmp_path / "site.yaml").write_text((case / "site.yaml").read_text())
    done = camweave("track", tmp_path / "site.yaml", "--tracker=unmix", "--out", tmp_path / "out")
    assert done.returncode == 0, done.stderr
    assert score(tmp_path, tmp_path / "out")["boxes"]["IDF1"] >= 60


@pytest.mark.parametrize("crossings", [False, True])
def test_people_who_turn_back_unseen_keep_their_filtered_ids_only_with_the_repair(crossings):
    site = site_of({"cam": {}}, unmix={"crossings": crossings})
    chain = CameraChain(site, "cam", "foreground", "colour", itertools.count(1), causal=True)
    rng, leftmost = np.random.default_rng(0), []
    for number in range(1, 39):
        gap = 4 * abs(20 - number)
        frame = frame_of(number, {RED: 90 - gap, GREEN: 90 + gap}, rng, 0.1)
        # Features that tell nobody apart leave the tracker to go by motion, and so go wrong.
        blind = replace(frame.detections, features=np.ones((2, 4)))
        (tracks,) = chain.push(replace(frame, detections=blind)).filtered
        leftmost += tracks.ids[tracks.sources == 0].tolist()
    assert (leftmost[-1] == leftmost[0]) == crossings
