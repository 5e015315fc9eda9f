import re
from dataclasses import replace

import numpy as np
import pytest

from staging import (
    Detector,
    corner_views,
    estimates,
    film,
    fuse,
    fusion_of,
    judge,
    milling,
    miscalibrated,
    placed_ids,
)

VIEWS, FPS = corner_views(), 2
PATHS = milling(3, (3, 2.5), 50, FPS, np.random.default_rng(3))
SEEN = Detector(noise=0.01, missing=0, occlusion=False)
FRAMES = film(VIEWS, PATHS, SEEN, FPS)
ROOM = np.array([[-4.0, -4], [4, -4], [4, 4], [-4, 4]])


def shown(views, until=20, frames=FRAMES):
    return [f for f in frames if f.time < until and f.camera in {view.name for view in views}]


def owners(instants, camera, since):
    """For each of a camera's tracks, everyone whom its boxes were given to."""
    found = {}
    for sighting in (s for i in instants if i.time >= since for s in i.sightings):
        if sighting.tracks.camera == camera:
            for track, owner in zip(sighting.tracks.ids, sighting.owners, strict=True):
                found.setdefault(track, set()).add(owner)
    return list(found.values())


def assert_all_kept(both, camera, since=15):
    for instants in (both.filtered, both.smoothed):
        given = owners(instants, camera, since)
        assert [len(each) for each in given] == [1] * 3 and len(set().union(*given) - {0}) == 3


@pytest.mark.parametrize("cameras", [2, 4])
def test_sound_cameras_are_not_warned_of(cameras):
    fusion, said = fusion_of(VIEWS[:cameras]), {}
    for frame in shown(VIEWS[:cameras], 30, film(VIEWS, PATHS, Detector(0.03), FPS)):
        fusion.push(frame)
        said |= fusion.warnings()
    assert not said


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ({"degrees": 90}, "turned by (8|9). degrees"),
        ({"mirror": True}, "mirror"),
        ({"scale": 3.28}, r"scale some [34]"),
    ],
    ids=["turned", "mirrored", "feet"],
)
def test_an_outvoted_camera_keeps_its_people_off_the_floor_and_is_told_why(fault, words):
    views = [miscalibrated(VIEWS[0], **fault), *VIEWS[1:3]]
    fusion = fusion_of(views, smoothing=True, area=ROOM)
    both = estimates(fusion, shown(views))
    assert list(fusion.warnings()) == ["c0"] and re.search(words, fusion.warnings()["c0"])
    assert [health["working_alone"] for health in fusion.health().values()] == [1, 0, 0]
    assert_all_kept(both, "c0")
    assert judge(both.smoothed[30:], PATHS[30:40], gate=0.3)[0] == 100
    assert "c0" not in {hint.camera for hint in fusion.hints()}


@pytest.mark.parametrize("metres", [3, 10])
def test_an_outvoted_shift_is_corrected_and_reported(metres):
    views = [miscalibrated(VIEWS[0], (0, metres)), *VIEWS[1:3]]
    fusion = fusion_of(views)
    last = fuse(fusion, shown(views))[-1]
    assert fusion.health()["c0"]["floor_error_y_m"] == pytest.approx(metres, abs=0.2)
    assert list(fusion.warnings()) == ["c0"] and len(last.ids) == 3
    assert last.sightings[0].owners.tolist() == last.sightings[1].owners.tolist()


def test_two_cameras_that_disagree_each_work_alone_and_the_area_excludes_nobody():
    views = [miscalibrated(VIEWS[0], (10, 0)), VIEWS[1]]
    fusion = fusion_of(views, smoothing=True, area=ROOM)
    both = estimates(fusion, shown(views))
    assert all(re.search(r"(10\.|9\.9).* origins", fusion.warnings()[c]) for c in ("c0", "c1"))
    assert_all_kept(both, "c0")
    assert_all_kept(both, "c1")
    assert judge(both.smoothed[30:], PATHS[30:40], gate=0.4)[0] == 100


def test_swapped_calibrations_are_named():
    views = [replace(VIEWS[0], model=VIEWS[2].model), replace(VIEWS[2], model=VIEWS[0].model)]
    fusion = fusion_of(views, smoothing=True)
    both = estimates(fusion, shown(views))
    assert all("swapped" in fusion.warnings()[camera] for camera in ("c0", "c2"))
    assert_all_kept(both, "c0")
    assert not placed_ids(both.smoothed[30:])


def test_a_camera_whose_clock_is_off_works_alone_until_it_is_right():
    views = VIEWS[:3]
    frames = [
        replace(f, time=f.time + 3) if f.camera == "c0" and f.time < 20 else f
        for f in FRAMES
        if f.camera != "c0" or not 20 <= f.time < 23
    ]
    frames, fusion = shown(views, 40, sorted(frames, key=lambda f: f.time)), fusion_of(views)
    for frame in frames[: len(frames) // 2]:
        fusion.push(frame)
    assert re.search(r"clock seems (3\.[0-2]|2\.[89]) s off", fusion.warnings()["c0"])
    last = fuse(fusion, frames[len(frames) // 2 :])[-1]
    assert not fusion.warnings() and len(last.ids) == 3


def test_cameras_with_a_wall_between_them_each_place_their_own_people():
    other = milling(3, (3, 2.5), 50, FPS, np.random.default_rng(4))
    frames = film(VIEWS[:1], PATHS, SEEN, FPS) + film(VIEWS[1:2], other, SEEN, FPS)
    fusion = fusion_of(VIEWS[:2], smoothing=True)
    both = estimates(fusion, shown(VIEWS, 30, sorted(frames, key=lambda f: f.time)))
    assert all("a wall" in fusion.warnings()[camera] for camera in ("c0", "c1"))
    assert_all_kept(both, "c1", since=25)
    assert judge(both.smoothed[40:], np.hstack([PATHS, other])[40:60], gate=0.4)[0] > 95
