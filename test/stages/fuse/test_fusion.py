import gc
import sys
from dataclasses import replace

import numpy as np
import pytest

from camweave.core.records import Detections
from camweave.site.camera_model import View
from camweave.stages.fuse.parameters import DEFAULTS
from camweave.tools.simulate.simulation import Simulation
from making import SIZE, looking, site_of
from staging import (
    Detector,
    as_boxes,
    corner_views,
    estimates,
    feed,
    film,
    frame_of,
    fuse,
    fusion_of,
    ids_of,
    judge,
    milling,
    miscalibrated,
    outlines,
    placed_ids,
    walk,
)

VIEWS = corner_views()
STROLL = walk([(-3, -2), (3, -2), (3, 2), (-3, 2)], 15)
CLEAN = Detector(noise=0.005, missing=0, occlusion=False)
both_answers = pytest.mark.parametrize("smoothing", [False, True], ids=["filtered", "smoothed"])


def without_height(view):
    projection = view.model.projection * [1, 1, np.nan, 1]
    return replace(view, model=replace(view.model, projection=projection))


def only(frame, rows):
    names = "ids", "boxes", "scores", "sources", "features", "feature_weights"
    return replace(frame, **{name: getattr(frame, name)[rows] for name in names})


@pytest.mark.parametrize("beliefs", ["gaussian", "particles"])
def test_each_person_is_one_track_that_owns_their_boxes(beliefs):
    paths = np.hstack([STROLL, -STROLL])[:30]
    instants = fuse(fusion_of(VIEWS, beliefs=beliefs), film(VIEWS, paths))
    idf1, error, _ = judge(instants, paths)
    assert idf1 > 98 and error < 0.1
    sightings = [sighting for instant in instants for sighting in instant.sightings]
    pairs = {pair for s in sightings for pair in zip(s.tracks.ids, s.owners, strict=True)}
    assert len(sightings) == 4 * len(paths) and len(pairs) == 2


def test_fifteen_people_in_a_small_room_are_kept_apart_without_the_cameras_tracks():
    views = corner_views(reach=(3.7, 1.9), height=2.2, focal=380)
    paths = milling(15, (2, 1.5), 15, 4, np.random.default_rng(1))
    frames = film(views, paths, Detector(false_alarms=0.5, tracked=False), fps=4)
    assert judge(fuse(fusion_of(views, smoothing=True), frames), paths)[0] > 95


@both_answers
def test_a_sharp_turn_in_an_overlap_is_one_person(smoothing):
    paths = walk([(-3, 0), (3, 0), (-3, 0.2)], 6)
    frames = film(VIEWS[:2], paths, Detector(tracked=False))
    assert len(ids_of(fuse(fusion_of(VIEWS[:2], smoothing), frames))) == 1


@pytest.mark.parametrize("cameras", [2, 4])
@pytest.mark.parametrize("error", [0.1, 0.3, 0.5])
def test_a_badly_calibrated_camera_doubles_nobody(cameras, error):
    views = [miscalibrated(VIEWS[0], (error, 0)), *VIEWS[1:cameras]]
    instants = fuse(fusion_of(views), film(VIEWS[:cameras], STROLL[:40]))
    assert len(ids_of(instants)) == 1


def test_a_cameras_floor_error_is_reported_and_drags_nobody():
    paths = np.hstack([STROLL, -STROLL])
    fusion = fusion_of([miscalibrated(VIEWS[0], (0.5, 0)), *VIEWS[1:]])
    instants = fuse(fusion, film(VIEWS, paths))
    errors = [health["floor_error_m"] for health in fusion.health().values()]
    assert errors[0] == pytest.approx(0.5, abs=0.15) and max(errors[1:]) < 0.1
    assert judge(instants[25:], paths[25:])[1] < 0.08


def test_a_camera_whose_boxes_nobody_bears_out_loses_its_trust():
    fusion = fusion_of([miscalibrated(VIEWS[0], (3, 0)), *VIEWS[1:]], smoothing=True)
    instants = fuse(fusion, film(VIEWS, walk([(-1, -1), (-1, 1)], 15)))  # too slow to tell why
    trusts = [health["trust"] for health in fusion.health().values()]
    assert trusts[0] < 0.3 and min(trusts[1:]) > 0.9
    assert len(placed_ids(instants)) == 1


@both_answers
@pytest.mark.parametrize("tracked", [False, True])
def test_a_ghost_in_one_camera_is_off_the_floor_and_reported_only_if_tracked(smoothing, tracked):
    frames = film(VIEWS, np.hstack([STROLL, 0 * STROLL])[:30], Detector(tracked=tracked))
    seen = film(VIEWS, STROLL[:30], Detector(tracked=tracked))
    frames = [f if f.camera == "c0" else other for f, other in zip(frames, seen, strict=True)]
    instants = fuse(fusion_of(VIEWS, smoothing), frames)
    assert len(placed_ids(instants)) == 1 and len(ids_of(instants)) == 1 + tracked


@both_answers
def test_a_cameras_id_swap_does_not_spread(smoothing):
    path = walk([(-3, 0), (3, 0)], 6)
    paths = np.hstack([path, path + np.array([0, 0.7])])
    frames = [
        replace(f, ids=3 - f.ids) if f.camera == "c0" and f.time > 3 else f
        for f in film(VIEWS, paths)
    ]
    assert judge(fuse(fusion_of(VIEWS, smoothing), frames), paths, gate=0.3)[0] > 96


@both_answers
@pytest.mark.parametrize("cameras", [1, 4])
def test_someone_hidden_for_two_seconds_keeps_their_id(smoothing, cameras):
    paths, views = walk([(-3, 0), (3, 0)], 8), VIEWS[:cameras]
    frames = [only(f, []) if 3 <= f.time < 5 else f for f in film(views, paths, CLEAN)]
    instants = fuse(fusion_of(views, smoothing), frames)
    assert len(ids_of(instants)) == 1
    if smoothing and cameras > 1:
        assert judge(instants, paths, gate=0.2)[0] == 100


def test_someone_whom_every_camera_misses_once_is_still_reported():
    frames = film(VIEWS, STROLL, CLEAN)
    frames = [only(frame, []) if frame.frame == 60 else frame for frame in frames]
    assert [instant.ids.tolist() for instant in fuse(fusion_of(VIEWS), frames)[58:61]] == [[1]] * 3


def test_someone_who_stands_still_for_two_minutes_keeps_their_id():
    paths = walk([(1, 1), (1, 1)], 120, fps=2)
    assert judge(fuse(fusion_of(VIEWS[:2]), film(VIEWS[:2], paths, fps=2)), paths)[0] > 99


def test_embeddings_tell_apart_two_who_turn_back_while_hidden():
    path = walk([(-4, 0), (-2, 0), (0, 0), (-2, 0), (-4, 0)], 12)
    paths, rng = np.hstack([path, -path]), np.random.default_rng(0)
    clothes, frames = rng.normal(size=(2, 16)), []
    for frame in film(VIEWS, paths, CLEAN):
        features = clothes[frame.ids - 1] + rng.normal(0, 0.5, (len(frame), 16))
        frame = replace(frame, features=features, feature_weights=np.ones(len(frame)))
        frames.append(only(frame, []) if 5 < frame.time < 7 else replace(frame, ids=0 * frame.ids))
    assert judge(fuse(fusion_of(VIEWS, smoothing=True), frames), paths)[0] > 85


def test_cameras_at_different_rates_late_silent_or_joining_give_one_track():
    frames = film(VIEWS, walk([(-3, -2), (3, 2)], 8, fps=30), fps=30)
    keep = {
        "c0": lambda f: f.frame % 3 == 0,
        "c1": lambda f: f.frame % 7 == 1,
        "c2": lambda f: f.frame % 5 == 2 and f.time < 3,
        "c3": lambda f: f.frame % 6 == 4 and f.time > 5,
    }
    frames = [frame for frame in frames if keep[frame.camera](frame)]
    frames.sort(key=lambda frame: frame.time + 0.5 * (frame.camera == "c1"))
    instants = fuse(fusion_of(VIEWS), frames)
    assert len(ids_of(instants)) == 1
    assert sum(len(instant.sightings) for instant in instants) == len(frames)
    for instant in instants[10:]:
        truth = np.array([-3, -2]) + np.array([6, 4]) * instant.time / 8
        assert np.linalg.norm(instant.positions[0] - truth) < 0.5


@pytest.mark.parametrize("cameras", [1, 4])
def test_homographies_are_enough(cameras):
    views, paths = VIEWS[:cameras], np.hstack([STROLL, -STROLL])[:30]
    flat = list(map(without_height, views))
    idf1, error, _ = judge(fuse(fusion_of(flat), film(views, paths)), paths)
    assert idf1 > 95 and error < 0.25


def corridor(second):
    """Homographies of a low camera that is 35 m from the origin, and of one at x, y that aims at
    some point of the corridor."""
    cameras = {
        f"c{n}": {"calibration": looking((x, y, 2.5), (0, aim), 700), "image_size": SIZE}
        for n, (x, y, aim) in enumerate([(-0.5, -35, 0), second])
    }
    views = list(site_of(cameras).views.values())
    return views, list(map(without_height, views))


@both_answers
@pytest.mark.parametrize("second", [(0.5, -35, 0), (8, -15, -15)], ids=["both", "one"])
def test_someone_far_down_a_corridor_is_placed_though_their_scores_are_poor(smoothing, second):
    (views, flat), paths = corridor(second), walk([(0, 0), (0, 3)], 3, fps=25)
    frames = [replace(f, scores=f.scores / 2) for f in film(views, paths, CLEAN, fps=25)]
    assert judge(fuse(fusion_of(flat, smoothing), frames), paths, gate=3)[0] > 95


def test_where_only_one_camera_sees_a_group_its_tracks_keep_their_people():
    views, flat = corridor((8, -15, -15))
    paths = walk([(0, 0), (0, 6)], 6) + np.array([(0, 0), (0.2, 0.8), (0.4, 0)])
    frames = film(views, paths, Detector(noise=0.1, missing=0, occlusion=False))
    sightings = (s for i in fuse(fusion_of(flat, True), frames) for s in i.sightings)
    assert len({pair for s in sightings for pair in zip(s.tracks.ids, s.owners, strict=True)}) == 3


def test_one_cameras_doubt_is_long_along_the_ray_and_grows_with_range():
    view, places = VIEWS[0], np.array([[-2.8, -2.4], [3.5, 3.0]])
    frame = frame_of(view, 1, 0.0, [1, 2], as_boxes(outlines(view, places, [1.75, 1.75])))
    (instant,) = fuse(fusion_of([view]), [frame])
    variances, axes = np.linalg.eigh(instant.covariances)
    assert instant.positions == pytest.approx(places, abs=0.15)
    assert variances[1, 1] > 3 * variances[0, 1] and variances[1, 1] > 5 * variances[1, 0]
    assert abs(axes[1, :, 1] @ (7, 6)) > 0.99 * np.hypot(7, 6)


def test_the_head_places_someone_whose_feet_are_cut_off():
    view, paths = replace(VIEWS[0], crop=(0, 0, 640, 300)), walk([(1, 1), (-3.4, -2.9)], 6)
    frames = film([view], paths, CLEAN)
    for frame in frames:
        frame.boxes[:, 3] = np.minimum(frame.boxes[:, 3], 300 - frame.boxes[:, 1])
    assert np.linalg.norm(view.model.to_floor(np.array([[320.0, 300]])) - paths[-1]) > 1.5
    assert fuse(fusion_of([view]), frames)[-1].positions == pytest.approx(paths[-1], abs=0.3)


@pytest.mark.parametrize("cameras", [1, 2])
def test_a_track_above_the_horizon_has_no_position_and_is_warned_of(cameras):
    fusion = fusion_of(VIEWS[:cameras], area=np.array([[-9.0, -9], [9, -9], [0, 9]]))
    frames = [frame_of(VIEWS[0], n + 1, n / 2, [1], [300.0, 5, 10, 25]) for n in range(24)]
    instants = fuse(fusion, frames)
    assert {instant.sightings[0].owners.item() for instant in instants[2:]} == {1}
    assert not placed_ids(instants) and fusion.health()["c0"]["boxes_above_horizon"] == 24
    assert "above the horizon" in fusion.warnings()["c0"]


def test_detections_count_though_no_camera_tracks_them_and_unsound_ones_do_not():
    unsound = [[np.nan, 0, 10, 10], [5, 300, 0, 0], [0, 0, np.inf, 9]]
    frames = [
        replace(only(f, []), detections=Detections(np.vstack([unsound, f.boxes]), np.full(4, 0.9)))
        for f in film(VIEWS, STROLL[:10], CLEAN)
    ]
    assert judge(fuse(fusion_of(VIEWS), frames), STROLL[:10])[0] == 100


def test_an_inferred_box_belongs_to_its_tracks_person():
    frames = film(VIEWS, STROLL[:10], CLEAN)
    frames[-1] = replace(frames[-1], sources=np.array([-1]))
    last = fuse(fusion_of(VIEWS), frames)[-1]
    assert last.sightings[-1].owners.tolist() == last.ids.tolist() == [1]


@pytest.mark.parametrize("cameras", [1, 4])
def test_nobody_is_reported_outside_the_area_and_a_return_is_a_new_stay(cameras):
    area, views = np.array([[-9.0, -9], [0, -9], [0, 9], [-9, 9]]), VIEWS[:cameras]
    frames = film(views, walk([(-2, 0), (2, 0), (-2, 0)], 10), CLEAN)
    instants = fuse(fusion_of(views, area=area), frames)
    assert all((instant.positions[:, 0] <= 0).all() for instant in instants)
    assert not instants[25].sightings[0].owners.any() and len(ids_of(instants)) == 2


@both_answers
@pytest.mark.parametrize("calibrated", [0, 1, 2])
def test_a_camera_without_calibration_keeps_its_tracks_with_no_position(smoothing, calibrated):
    views = [*VIEWS[:calibrated], View("c3", VIEWS[3].size)]
    frames = film([*VIEWS[:calibrated], VIEWS[3]], STROLL[:10], CLEAN)
    frames.append(replace(frames[-1], frame=11, time=2.0))
    instants = fuse(fusion_of(views, smoothing), frames)
    assert len(instants) == 11 and len(ids_of(instants)) == 1 + bool(calibrated)
    assert all(np.isnan(instant.positions[-1]).all() for instant in instants)


def test_a_camera_that_has_lost_someone_is_told_where_they_are():
    paths, fusion = walk([(-3, 0), (3, 0)], 6)[:20], fusion_of(VIEWS)
    frames = film(VIEWS, paths, CLEAN)
    fuse(fusion, [only(f, []) if f.camera == "c0" and f.time > 2 else f for f in frames])
    hint, truth = fusion.hints()[0], frames[-4].boxes
    assert (hint.camera, hint.time, hint.ids.tolist()) == ("c0", frames[-1].time, [1])
    assert hint.boxes == pytest.approx(truth, abs=0.1 * truth[0, 3])
    speed = (truth[0, 0] - frames[-24].boxes[0, 0]) / 1.0
    assert hint.velocities[0, 0] == pytest.approx(speed, rel=0.4)


def test_the_smoother_answers_within_its_delay():
    fusion, answered = fusion_of(VIEWS, smoothing=True, delay=1.0), -0.2
    for frame in film(VIEWS, STROLL[:20]):
        answered = max([answered, *(instant.time for instant in feed(fusion, frame).smoothed)])
        assert frame.camera != "c3" or frame.time - answered <= 1.0 + 0.2 + 1e-6


def test_the_smoothed_positions_follow_from_the_filters():
    paths = STROLL[:25]
    frames = film(VIEWS, paths)
    forms = [
        estimates(fusion_of(VIEWS, True, beliefs=b), frames) for b in ("gaussian", "particles")
    ]
    for both in forms:
        assert both.smoothed[-1].positions == pytest.approx(both.filtered[-1].positions)
        assert judge(both.smoothed, paths)[1] < judge(both.filtered, paths)[1]
    gaussian, particles = (np.vstack([i.positions for i in both.smoothed]) for both in forms)
    assert 1e-3 < np.abs(gaussian - particles).max() < 0.1


@pytest.mark.parametrize("calibrated", [0, 1, 4])
def test_the_smoothed_answer_holds_the_cameras_smoothed_boxes_under_the_filtered_ids(calibrated):
    """The cameras' smoothers renumber and reorder the tracks, and fill in a missed box."""
    views = VIEWS[:calibrated] or [View("c0", VIEWS[0].size)]
    whole = film(VIEWS[: len(views)], np.hstack([STROLL, -STROLL])[:20], CLEAN)
    frames = [only(f, [0]) if f.frame == 10 else f for f in whole]
    smoothed = [replace(f, sources=np.array([0, -1])) if f.frame == 10 else f for f in whole]
    smoothed = [only(replace(f, ids=f.ids + 50), [1, 0]) for f in smoothed]
    both = estimates(fusion_of(views, True), frames, smoothed)
    sightings = [sighting for instant in both.smoothed for sighting in instant.sightings]
    assert [sighting.tracks for sighting in sightings] == smoothed
    owners = both.filtered[-1].sightings[0].owners[::-1].tolist()
    assert all(owners) and all(sighting.owners.tolist() == owners for sighting in sightings)


@pytest.mark.parametrize("calibrated", [0, 1])
def test_a_lone_cameras_smoother_rejoins_a_broken_track(calibrated):
    views = VIEWS[:calibrated] or [View("c0", VIEWS[0].size)]
    smoothed = film(VIEWS[:1], STROLL[:20], CLEAN)
    frames = [replace(f, ids=f.ids + (f.frame > 10)) for f in smoothed]
    both = estimates(fusion_of(views, True), frames, smoothed)
    assert ids_of(both.smoothed) == {1} and ids_of(both.filtered[-1:]) == {1}


@pytest.mark.parametrize("cameras", [1, 2])
def test_smoothed_frames_keep_their_place_after_the_picture_size_has_changed(cameras):
    views, paths = VIEWS[:cameras], STROLL[:20]
    frames = [
        replace(f, size=(320, 240), boxes=f.boxes / 2) if f.frame > 10 else f
        for f in film(views, paths, CLEAN)
    ]
    fusion = fusion_of(views, True)
    for frame in frames:
        fusion.push(frame)
    assert judge(fusion.flush().smoothed, paths, gate=0.3)[0] == 100


def test_the_published_ellipses_hold_the_truth():
    simulation, frames, truth = Simulation("lobby", 1), [], {}
    views = simulation.site().views
    for frame, _, positions, _ in simulation.moments(20, pictures=False):
        empty = frame_of(views[frame.camera], frame.number, frame.time, [], [])
        frames.append(replace(empty, detections=frame.detections))
        truth[frame.time] = np.vstack([positions, np.full((9 - len(positions), 2), np.nan)])
    upright = replace(DEFAULTS, errors=replace(DEFAULTS.errors, sway_variance=0))  # as they are
    instants = fuse(fusion_of(list(views.values()), parameters=upright), frames)
    assert 0.9 <= judge(instants, np.array(list(truth.values())))[2] <= 0.98


@pytest.mark.parametrize("cameras", [2, 4])
def test_the_ellipses_allow_for_bodies_that_lean_from_their_feet(cameras):
    feet = milling(4, (3, 2), 8, 5, np.random.default_rng(0))
    angles = np.arange(len(feet))[:, None] / 4 + np.arange(4)
    bodies = feet + 0.1 * np.stack([np.cos(angles), np.sin(angles)], -1)
    instants = fuse(fusion_of(VIEWS[:cameras]), film(VIEWS[:cameras], bodies, CLEAN))
    assert judge(instants[15:], feet[15:])[2] > 0.85


@both_answers
def test_the_ellipses_allow_for_an_error_that_the_cameras_share(smoothing):
    """Each calibration is off by as much as all are together, as from one rough survey."""
    paths = np.hstack([STROLL, -STROLL])
    errors = np.array([(0.15, 0), (-0.15, 0), (0, 0.15), (0, -0.15)]) + 0.11
    views = [miscalibrated(view, shift=error) for view, error in zip(VIEWS, errors, strict=True)]
    instants = fuse(fusion_of(views, smoothing), film(VIEWS, paths))
    sound = fuse(fusion_of(VIEWS, smoothing), film(VIEWS, paths))
    assert judge(instants, paths)[2] > 0.9
    assert np.trace(sound[-1].covariances[0]) < 0.5 * np.trace(instants[-1].covariances[0])


@both_answers
@pytest.mark.parametrize("cameras", [1, 2])
def test_memory_is_flat_over_many_brief_visitors(smoothing, cameras):
    views, rng, sizes = VIEWS[:cameras], np.random.default_rng(0), []
    fusion = fusion_of(views, smoothing)
    for visit in range(45):
        paths = np.repeat(rng.uniform(-3, 3, (1, 4, 2)), 2, axis=0)
        for frame in film(views, paths, CLEAN, fps=2):
            feed(fusion, replace(frame, time=frame.time + 2 * visit, ids=frame.ids + 4 * visit))
        sizes.append(held_bytes(fusion))
    assert max(sizes[30:]) < 1.2 * max(sizes[5:20])


def held_bytes(thing, seen=None):
    seen = set() if seen is None else seen
    if id(thing) in seen or isinstance(thing, type):
        return 0
    seen.add(id(thing))
    if isinstance(thing, np.ndarray):
        return thing.nbytes
    parts = gc.get_referents(thing) if not callable(thing) else []
    return sys.getsizeof(thing) + sum(held_bytes(part, seen) for part in parts)
