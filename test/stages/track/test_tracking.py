"""Both estimates of a camera, through its chain."""

import pickle
from dataclasses import replace

import cv2
import numpy as np
import pytest

from camweave.core.records import Detections, Frame, Hint
from camweave.estimation.boxes import iou
from camweave.runtime.camera import CameraChain
from making import SIZE, site_of


def person(x, y=200.0):
    return [x, y, 40.0, 100.0]


def chain_of(**track):
    site = site_of({"door": {}}, track=track)
    return CameraChain(site, "door", "foreground", "colour", iter(range(2**61, 2**62)))


def frame_of(number, time, found):
    if not isinstance(found, Detections):
        found = Detections(np.reshape(found, (-1, 4)).astype(float), np.full(len(found), 0.9))
    return Frame("door", number, float(time), SIZE, detections=found)


def run(times, scene, chain=None):
    """The filtered and the smoothed frames for `scene(time)`, which gives boxes or Detections."""
    chain, filtered, smoothed = chain or chain_of(), [], []
    for number, time in enumerate(times, 1):
        estimates = chain.push(frame_of(number, time, scene(time)))
        filtered += estimates.filtered
        smoothed += estimates.smoothed
    return filtered, smoothed + chain.flush().smoothed


def ids_of(frames, source=None):
    """The ids in some frames, or those that took one row of the input."""
    return {
        int(name)
        for tracks in frames
        for name, row in zip(tracks.ids, tracks.sources, strict=True)
        if source in (None, row)
    }


def passing(time):
    return [person(100 + 70 * time), person(500 - 70 * time, 215)]


@pytest.mark.parametrize(
    "times",
    [
        np.arange(150) / 30,
        np.arange(0, 150, 5) / 30,
        np.arange(10) / 2,
        np.add.outer(np.arange(5), [0, 0.03, 0.5]).ravel(),
    ],
    ids=["30 fps", "four in five dropped", "2 fps", "uneven stamps"],
)
def test_two_people_who_pass_keep_their_ids_at_any_rate(times):
    filtered, smoothed = run(times, passing)
    for row in range(2):
        assert len(ids_of(filtered, row)) == 1
        assert ids_of(smoothed, row) == ids_of(filtered, row)
    assert ids_of(filtered, 0) != ids_of(filtered, 1)


def test_someone_who_stands_for_two_minutes_keeps_their_id():
    rng = np.random.default_rng(0)

    def scene(time):
        x = 100 + 60 * (min(time, 2) + max(time - 122, 0))
        return [person(x) + rng.normal(0, 1.5, 4)]

    filtered, smoothed = run(np.arange(625) / 5, scene)
    assert len(ids_of(filtered + smoothed)) == 1
    assert all(len(tracks) == 1 for tracks in smoothed)


@pytest.mark.parametrize("speed", [0, 60])
def test_someone_hidden_for_two_seconds_keeps_their_id_and_the_gap_is_filled(speed):
    filtered, smoothed = run(
        np.arange(70) / 10, lambda t: [person(100 + speed * t)] * (not 2 < t < 4)
    )
    assert len(ids_of(filtered + smoothed)) == 1
    for tracks in smoothed:
        assert tracks.boxes == pytest.approx(np.array([person(100 + speed * tracks.time)]), abs=3)
        assert (tracks.sources[0] < 0) == (tracks.scores[0] == 0) == (2 < tracks.time < 4)


def test_each_track_says_which_of_ten_shuffled_boxes_it_took_and_bad_ones_are_counted():
    rng, chain = np.random.default_rng(0), chain_of()
    bad = [[5, 5, 0, 10], [np.nan, 5, 10, 10], [5, 5, 10, -np.inf]]

    def scene(time):
        return rng.permutation([person(30 + 75 * n + 10 * time) for n in range(7)] + bad)

    filtered, smoothed = run(np.arange(20) / 10, scene, chain)
    for tracks in filtered + smoothed:
        assert len(tracks) == 7
        assert tracks.detections.boxes[tracks.sources] == pytest.approx(tracks.boxes, abs=2)
    assert chain.counts["boxes_skipped"] == 60


@pytest.mark.parametrize("delay", [0.05, 1, 4])
def test_every_frame_is_smoothed_once_in_order_within_the_delay(delay):
    chain, numbers = chain_of(delay_seconds=delay), []
    for number in range(1, 80):
        time = number / 10
        smoothed = chain.push(frame_of(number, time, passing(time) * (number > 9))).smoothed
        numbers += [tracks.frame for tracks in smoothed]
        assert (number - len(numbers)) / 10 <= delay + 1e-9
    numbers += [tracks.frame for tracks in chain.flush().smoothed]
    assert numbers == list(range(1, 80))


def test_hindsight_smooths_boxes_recovers_first_frames_and_drops_a_flicker():
    rng = np.random.default_rng(0)

    def scene(time):
        walker = [person(200 + 60 * time) + rng.normal(0, 3, 4)] * int(time >= 1)
        return walker + [person(500, 50)] * int(2 <= time < 2.07)

    filtered, smoothed = run(np.arange(120) / 30, scene)
    assert [len(tracks) for tracks in smoothed] == [0] * 30 + [1] * 90
    assert not len(filtered[30])
    filtered_error, smoothed_error = (
        np.mean([abs(t.boxes[t.sources == 0] - person(200 + 60 * t.time)) for t in frames[40:]])
        for frames in (filtered, smoothed)
    )
    assert smoothed_error < 0.7 * filtered_error < 0.7 * 2.4


@pytest.mark.parametrize(("sure", "weak"), [(0.99, 0.3), (0.7, 0.2), (0.3, 0.08)])
def test_a_walker_is_told_from_clutter_whatever_the_range_of_scores(sure, weak):
    def scene(time):
        boxes = np.array([person(100 + 60 * time), person(500, 40)])
        return Detections(boxes, np.array([sure, weak]))

    for frames in run(np.arange(60) / 10, scene):
        assert all(tracks.sources.tolist() == [0] for tracks in frames[25:])


def test_the_clutter_of_an_empty_room_never_becomes_a_track():
    clutter = Detections(np.array([person(500), person(90)]), np.array([0.3, 0.2]))
    filtered, smoothed = run(np.arange(150) / 5, lambda _: clutter)
    assert not ids_of(filtered + smoothed)


@pytest.mark.parametrize("kind", ["features", "colours"])
def test_embeddings_tell_who_is_who_when_two_people_meet_unseen_and_turn_back(kind):
    def scene(time):
        apart = 25 * abs(time - 4)
        boxes = np.array([person(300 - apart), person(300 + apart)])
        found = replace(Detections(boxes, np.full(2, 0.9)), **{kind: np.eye(2)})
        return found.take(np.arange(0 if 3 < time < 5 else 2))

    for frames in run(np.arange(80) / 10, scene):
        assert len(ids_of(frames, 0)) == len(ids_of(frames, 1)) == 1


@pytest.mark.parametrize("hinted", [False, True])
def test_a_hint_carries_a_hidden_track_round_a_turn(hinted):
    chain, estimates = chain_of(), []
    for number in range(70):
        time = number / 10
        box = person(400 - 90 * abs(time - 2))
        estimates.append(chain.push(frame_of(number + 1, time, [box] * (not 2 < time < 4.5))))
        if hinted:
            velocity = np.array([[90.0 * np.sign(2 - time), 0]])
            chain.hint(Hint("door", time, estimates[0].filtered[0].ids, np.array([box]), velocity))
    estimates.append(chain.flush())
    assert (
        len(ids_of([t for step in estimates for t in step.filtered + step.smoothed])) == 1
    ) == hinted


def test_spatial_moves_give_two_people_in_one_blob_their_own_boxes():
    chain, smoothed, truth = chain_of(), [], []
    for number in range(60):
        time = number / 10
        apart = 19 + 45 * max(abs(time - 3.2) - 0.5, 0)  # shoulder to shoulder for a second
        truth.append(np.array([person(300 - apart), person(300 + apart)]))
        image = np.zeros((*SIZE[::-1], 3), np.uint8)
        for (x, y, w, h), colour in zip(truth[-1].astype(int), np.eye(3) * 250, strict=False):
            image[y : y + h, x : x + w] = colour
        mask = image[::2, ::2].any(2).astype(np.uint8)
        blobs = 2.0 * cv2.connectedComponentsWithStats(mask)[2][1:, :4]
        found = Detections(blobs, np.ones(len(blobs)), mask=mask)
        smoothed += chain.push(Frame("door", number + 1, time, SIZE, image, found)).smoothed
    smoothed += chain.flush().smoothed
    assert len(ids_of(smoothed)) == 2
    for tracks, boxes in zip(smoothed, truth, strict=True):
        assert (iou(boxes, tracks.boxes).max(1) > 0.6).all()


def test_what_the_trackers_hold_stays_flat_under_brief_visitors():
    chain, sizes, seen = chain_of(moves=5), [], set()
    for number in range(1, 577):
        boxes = [[20 + 50 * n, 10 + 58 * (number // 4 % 8), 6, 14] for n in range(12)]
        seen |= ids_of(chain.push(frame_of(number, number / 2, boxes)).smoothed)
        if number % 288 == 0:
            stages = chain._stages
            sizes.append(len(pickle.dumps((stages.tracker, stages.waiting))))
    assert len(seen) > 1200
    assert sizes[1] < 1.02 * sizes[0]


def run_in_light(light, scene, seconds=5):
    """The smoothed frames of a red figure in a grey room, under the gain `light(time)`."""
    chain, smoothed = chain_of(), []
    for number, time in enumerate(np.arange(0, seconds, 0.125), 1):
        frame = frame_of(number, time, scene(time))
        image = np.full((*SIZE[::-1], 3), 120.0)
        for left, top, width, height in frame.detections.boxes.astype(int):
            image[top : top + height, left : left + width] = 60, 60, 200
        lit = np.clip(image * light(time), 0, 255).astype(np.uint8)
        smoothed += chain.push(replace(frame, image=lit)).smoothed
    return smoothed + chain.flush().smoothed


def test_someone_lost_while_the_light_changes_keeps_their_id():
    def scene(time):
        return [] if 2 < time < 3.5 else [person(100 + 60 * time)]

    assert len(ids_of(run_in_light(lambda time: 0.3 if time < 3 else 1.0, scene))) == 1


def test_a_long_gap_is_bridged_only_in_the_dark():
    def scene(time):
        return [] if 2 < time < 6.5 else [person(100 + 30 * time, 200 if time < 3 else 400)]

    assert len(ids_of(run_in_light(lambda _: 0.1, scene, 8))) == 1
    assert len(ids_of(run_in_light(lambda _: 1.0, scene, 8))) == 2


def test_someone_near_who_sets_off_towards_the_camera_keeps_their_id():
    def scene(time):
        height = 900 / (3.4 - 1.2 * max(time - 6, 0))
        return [[320 - 0.2 * height, 0.3 * height - 20, 0.4 * height, height]]

    filtered, smoothed = run(np.arange(0, 7.5, 0.24), scene)
    assert len(ids_of(filtered + smoothed)) == 1
