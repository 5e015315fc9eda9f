from collections import defaultdict

import numpy as np
import pytest

from camweave.core.records import Detections
from camweave.estimation.boxes import iou
from camweave.stages.unmix.batch import pool
from unmixing import BLUE, GREEN, RED, YELLOW, batch_tracker, box_at, picture, scattered, tracks_of


def footage(groups, seed=0):
    """For each frame: where everyone is, the picture and the boxes."""
    rng = np.random.default_rng(seed)
    scenes = [scattered(shirts, rng) for shirts in groups]
    return [(s, picture(s, rng), [box_at(left) for left in s.values()]) for s in scenes]


def run(frames, **settings):
    tracker, tracked = batch_tracker(**settings), []
    for number, (_, image, boxes) in enumerate(frames, 1):
        tracked += tracker.push(image, tracks_of(number, boxes))
    return tracked + tracker.flush()


def ids_by_shirt(frames, tracked):
    ids = defaultdict(set)
    for (scene, *_), tracks in zip(frames, tracked, strict=True):
        for shirt, left in scene.items():
            ids[shirt].add(tuple(tracks.ids[iou(np.array([box_at(left)]), tracks.boxes)[0] > 0.6]))
    return ids


def assert_one_id_each(frames, tracked):
    ids = ids_by_shirt(frames, tracked)
    assert all(len(found) == 1 and len(min(found)) == 1 for found in ids.values()), ids
    assert len({track for tracks in tracked for track in tracks.ids}) == len(ids)


@pytest.mark.parametrize("shirts", [[RED], [RED, GREEN], [RED, GREEN, BLUE, YELLOW]])
def test_spare_topics_are_pruned_down_to_the_people_who_are_there(shirts):
    frames = footage([shirts] * 20)
    assert_one_id_each(frames, run(frames, max_people=12))


def test_shuffled_frames_give_the_same_identities():
    frames = footage([[RED, GREEN, BLUE]] * 12 + [[GREEN, YELLOW]] * 12)
    order = np.random.default_rng(1).permutation(len(frames))
    straight, shuffled = run(frames), run([frames[n] for n in order])
    assert_one_id_each(frames, straight)
    for n, tracks in zip(order, shuffled, strict=True):
        assert tracks.ids.tolist() == straight[n].ids.tolist()
        np.testing.assert_array_equal(tracks.boxes, straight[n].boxes)


def test_batches_are_bounded_and_their_identities_joined():
    frames = footage([[RED, GREEN]] * 20 + [[GREEN, BLUE]] * 40 + [[RED, BLUE]] * 20)
    tracker, tracked = batch_tracker(batch_boxes=60), []
    for number, (_, image, boxes) in enumerate(frames, 1):
        tracked += tracker.push(image, tracks_of(number, boxes))
        assert number - len(tracked) < 30
    tracked += tracker.flush()
    assert [tracks.frame for tracks in tracked] == list(range(1, 81))
    assert_one_id_each(frames, tracked)


def test_a_track_keeps_what_came_with_its_box():
    frames = footage([[RED, GREEN, BLUE]] * 15)
    for (*_, boxes), tracks in zip(frames, run(frames), strict=True):
        assert sorted(tracks.sources) == [0, 1, 2]
        np.testing.assert_array_equal(tracks.boxes, np.array(boxes)[tracks.sources])
        np.testing.assert_array_equal(tracks.features[:, 0], tracks.sources)


def test_two_people_in_one_box_are_both_found():
    frames, scene = footage([[RED, GREEN]] * 20), {RED: 80, GREEN: 100}
    frames.append((scene, picture(scene, np.random.default_rng(0)), [[80, 15, 40, 50]]))
    tracked = run(frames)
    assert sorted(tracked[-1].ids) == sorted(tracked[0].ids)
    assert sorted(tracked[-1].sources) == [-1, 0]
    second = tracked[-1].boxes[tracked[-1].sources < 0]
    assert iou(second, np.array([box_at(80), box_at(100)])).max() > 0.5


def test_loose_boxes_are_drawn_in_to_the_person():
    tight = footage([[RED, GREEN]] * 30)
    frames = [(s, image, np.add(boxes, (-7, -12, 16, 25))) for s, image, boxes in tight]
    assert_one_id_each(frames, run(frames))


def test_someone_who_never_moves_is_not_taken_for_background():
    rng = np.random.default_rng(0)
    scenes = [{RED: 10, GREEN: int(left)} for left in rng.integers(50, 170, 30)]
    frames = [(s, picture(s, rng), [box_at(left) for left in s.values()]) for s in scenes]
    assert_one_id_each(frames, run(frames))


def test_something_that_the_detector_always_doubts_is_nobody():
    tracker = batch_tracker()
    for number, (_, image, boxes) in enumerate(footage([[RED, GREEN, BLUE]] * 15), 1):
        tracker.push(image, tracks_of(number, boxes, scores=[0.9, 0.4, 0.9]))
    assert [sorted(tracks.sources) for tracks in tracker.flush()] == [[0, 2]] * 15


def test_a_box_on_nothing_is_nobody():
    frames = footage([[RED, GREEN]] * 30)
    for _, _, boxes in frames[::5]:
        boxes.append([0, 66, 12, 13])
    assert_one_id_each(frames, run(frames))


@pytest.mark.parametrize(
    "boxes", [[], [[500, 500, 20, 50]], [[5, 5, 1e-3, 1e-3]], [[0, 0, 1e9, 1e9]]]
)
@pytest.mark.parametrize("count", [0, 1, 6])
def test_empty_scenes_and_odd_boxes_still_give_every_frame(boxes, count):
    tracked = run([(scene, image, boxes) for scene, image, _ in footage([[]] * count)])
    assert [tracks.frame for tracks in tracked] == list(range(1, count + 1))
    assert all(np.isfinite(tracks.boxes).all() for tracks in tracked)


def test_a_large_picture_gives_boxes_in_its_own_pixels():
    frames = [
        (scene, image.repeat(6, 0).repeat(6, 1), np.multiply(boxes, 6))
        for scene, image, boxes in footage([[RED, GREEN]] * 12)
    ]
    for (*_, boxes), tracks in zip(frames, run(frames), strict=True):
        np.testing.assert_allclose(tracks.boxes[np.argsort(tracks.sources)], boxes)


def test_a_cluster_of_boxes_is_pooled_but_a_pair_of_people_is_not():
    cluster, pair = [box_at(left) for left in (10, 14, 18)], [box_at(100), box_at(106)]
    scores = np.array([0.5, 0.9, 0.5, 0.8, 0.7, 0.1])
    rows, boxes = pool(Detections(np.array([*cluster, *pair, box_at(160)]), scores), 0.3)
    assert rows.tolist() == [1, 3, 4]
    np.testing.assert_allclose(boxes, [box_at(14), *pair])
