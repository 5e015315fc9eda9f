"""Offsets are found from simulated walkers, with a calibration error, and never invented."""

from dataclasses import replace

import numpy as np
import pytest

from camweave.stages.sync.synchroniser import Synchroniser
from clocks import DECOYS, decoy, filmed, followed, in_lanes, stamped_early, started_late, strolling
from making import SIZE, looking, site_of
from staging import corner_views

VIEWS = corner_views(4)


@pytest.fixture(scope="module")
def paths():
    return strolling(5, 60, np.random.default_rng(0))


@pytest.fixture(scope="module")
def frames(paths):
    return filmed(VIEWS, paths, error=0.4)


def found(frames, cameras=4):
    names = [view.name for view in VIEWS[:cameras]]
    history = followed(VIEWS[:cameras], [frame for frame in frames if frame.camera in names])
    return [offsets for _, offsets in history]


@pytest.mark.parametrize(
    ("fault", "seconds"),
    [(started_late, 10), (started_late, -0.6), (stamped_early, -10), (stamped_early, 0.8)],
)
def test_of_two_cameras_the_second_is_corrected_by_whole_frames(frames, fault, seconds):
    assert found(fault(frames, {"c1": seconds}), cameras=2) == [{"c1": seconds}]


@pytest.mark.parametrize(
    "offsets", [{"c0": 3}, {"c0": -2, "c2": 5}, {"c2": 4, "c3": 4}], ids=["1", "1+1", "2"]
)
def test_the_clock_that_most_cameras_share_is_the_right_one(frames, offsets):
    assert found(stamped_early(frames, offsets))[-1] == offsets


def test_live_the_right_one_of_two_is_nearer_to_the_times_of_arrival(frames):
    synchroniser = Synchroniser(VIEWS[:2])
    for frame, early in zip(frames, stamped_early(frames, {"c0": 0.8}), strict=True):
        if frame.camera in synchroniser.offsets:
            synchroniser.push(early, received=frame.time + 0.1)
    assert synchroniser.offsets == {"c0": 0.8, "c1": 0}


@pytest.mark.parametrize("afterwards", [{"c1": 0.4}, {}], ids=["another", "none"])
def test_a_driver_that_restarts_may_have_another_offset(frames, afterwards):
    before = [f for f in frames if f.time < 27 or (f.time < 30 and f.camera != "c1")]
    after = [frame for frame in frames if frame.time >= 30]
    both = stamped_early(before, {"c1": 1}) + stamped_early(after, afterwards)
    assert found(both) == [{"c1": 1}, afterwards]


def test_cameras_that_take_their_pictures_at_different_times(frames):
    uneven = [f for f in frames if f.frame % 2 == (f.camera == "c1")]
    assert found(started_late(uneven, {"c1": 2}), 2)[-1] == {"c1": pytest.approx(2, abs=0.12)}


def test_a_camera_that_looks_straight_down(paths):
    above = {"calibration": looking((0, -0.01, 6), (0, 0), 300), "image_size": SIZE}
    views = [VIEWS[0], site_of({"above": above}).views["above"]]
    assert followed(views, started_late(filmed(views, paths), {"above": 2}))[-1][1] == {"above": 2}


def test_clocks_that_agree_are_known_to_and_what_is_kept_stays_bounded(frames):
    synchroniser, kept = Synchroniser(VIEWS), []
    for lap in range(3):
        for frame in frames:
            assert not synchroniser.push(replace(frame, time=frame.time + 60 * lap))
        assert synchroniser.agreed
        kept.append(len(synchroniser._trails[0].samples().ticks))
    assert kept[2] <= 1.05 * kept[0]


def test_a_calibration_error_along_a_corridor_is_no_offset():
    paths = in_lanes(90, np.random.default_rng(0))
    assert followed(VIEWS[:2], filmed(VIEWS[:2], paths, error=0.8)) == []


@pytest.mark.parametrize("scene", DECOYS)
def test_no_offset_is_invented(scene):
    assert followed(*decoy(scene, 40, seed=5)) == []
