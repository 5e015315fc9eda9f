from dataclasses import replace

import numpy as np
import pytest

from camweave.site.camera_model import View
from staging import corner_views, film, fuse, fusion_of, judge, miscalibrated, walk

VIEWS = corner_views()
STROLL = walk([(-3, -2), (3, -2), (3, 2), (-3, 2)], 12)
PATHS = np.hstack([STROLL, -STROLL])
GIVEN = [miscalibrated(VIEWS[0], (0.5, 0)), *VIEWS[1:]]


@pytest.fixture(scope="module")
def state():
    fusion = fusion_of(GIVEN)
    fuse(fusion, film(VIEWS, PATHS))
    return fusion.snapshot()


def restored(views, state):
    fusion = fusion_of(views)
    fusion.restore(state)
    return fusion


def same(ours, theirs):
    return ours.keys() == theirs.keys() and all(np.array_equal(ours[n], theirs[n]) for n in ours)


def test_a_restored_fusion_places_people_better_from_its_first_second(state):
    frames = film(VIEWS[:1], PATHS[:5], seed=1)
    fusions = fusion_of(GIVEN), restored(GIVEN, state)
    cold, warm = (judge(fuse(fusion, frames), PATHS[:5]) for fusion in fusions)
    assert warm[1] < cold[1] / 2


def test_a_snapshot_comes_back_as_it_was(state):
    again = restored(GIVEN, state).snapshot()
    assert again.keys() == state.keys()
    assert all(again[name] == pytest.approx(state[name]) for name in state)


def test_the_first_format_keeps_its_names_and_shapes(state):
    rows = {
        "cameras": (),
        "calibration": (20,),
        "bias": (7,),
        "bias_information": (7, 7),
        "noise": (4,),
        "noise_boxes": (4,),
        "height": (),
        "height_seconds": (),
        "trust": (2, 10),
        "detection_by_clearness": (2, 5),
        "detection_by_cell": (2, 256),
    }
    assert state["format"] == 1
    assert {name: state[name].shape for name in rows} == {n: (4, *s) for n, s in rows.items()}


def test_cameras_may_be_added_removed_reordered_or_resized(state):
    views = [replace(VIEWS[3], name="new"), GIVEN[1], GIVEN[0].resized((320, 180))]
    health, whole = (restored(each, state).health() for each in (views, GIVEN))
    assert health["c0"] == whole["c0"] and health["c0"]["floor_error_m"] > 0.3
    assert health["new"] == fusion_of(views).health()["new"]


@pytest.mark.parametrize("views", [GIVEN[:1], [View("c0", (640, 480))]], ids=["lone", "plain"])
def test_a_place_may_shrink_and_grow_again(state, views):
    assert restored(GIVEN, restored(views, state).snapshot()).health()["c1"]["floor_error_m"] == 0


def test_a_camera_that_was_calibrated_again_starts_afresh(state):
    health, fresh = restored(VIEWS, state).health(), fusion_of(VIEWS).health()
    assert health["c0"] == fresh["c0"] and health["c1"] != fresh["c1"]


@pytest.mark.parametrize(
    ("name", "spoil"),
    [
        ("format", lambda a: a + 1),
        ("cameras", lambda a: a[[0, 0, 1, 2]]),
        ("cameras", lambda a: None),
        ("calibration", lambda a: a[:2]),
        ("bias", lambda a: a * np.nan),
        ("bias", lambda a: a.astype(str)),
        ("bias_information", lambda a: -a),
        ("noise", lambda a: 0 * a),
        ("detection_by_cell", lambda a: a - 1),
        ("trust", lambda a: a[..., 1:]),
    ],
)
def test_a_malformed_snapshot_is_refused_and_changes_nothing(state, name, spoil):
    fusion = fusion_of(GIVEN)
    before = fusion.snapshot()
    with pytest.raises(ValueError, match=name):
        fusion.restore(state | {name: spoil(state[name])})
    assert same(fusion.snapshot(), before)
