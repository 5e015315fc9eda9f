"""People who are seen from above, sit, or queue at a door. Each mechanism is also switched off."""

import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

from camweave.core.records import Detections, Frame
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.mcmc.tracker import McmcTracker
from camweave.stages.track.parameters import DEFAULTS
from making import SIZE


def tuned(group, **values):
    return replace(DEFAULTS, **{group: replace(getattr(DEFAULTS, group), **values)})


def follow(scene, seconds, parameters=DEFAULTS, rate=10, **settings):
    """The filtered and the smoothed frames of `scene(time)`: rows of a box and its score."""
    view, rng = View("room", SIZE), np.random.default_rng(0)
    settings = TrackSettings(**settings)
    tracker = McmcTracker(view, settings, itertools.count(1), rng, parameters=parameters)
    filtered, smoothed = [], []
    for number in range(seconds * rate):
        rows = np.reshape(scene(number / rate), (-1, 5)).astype(float)
        found = Detections(rows[:, :4].copy(), rows[:, 4].copy())
        estimates = tracker.update(Frame("room", number + 1, number / rate, SIZE), found)
        filtered += estimates.filtered
        smoothed += estimates.smoothed
    return filtered, smoothed + tracker.flush()


def ids_of(frames):
    return {name for tracks in frames for name in tracks.ids.tolist()}


def from_above(time):
    """Three people mill about, and each second or so each one's outline takes another shape."""
    rows = []
    for person in range(3):
        posture = np.random.default_rng([person, int(time / 1.3 + person / 3)])
        size = 70 * np.exp(posture.uniform(-0.25, 0.25, 2))
        corner = 80 + 180 * person + 25 * math.cos(time / 2), 200 + 25 * math.sin(time / 2)
        rows.append([*corner, *size, 0.9])
    return rows


def test_people_seen_from_above_keep_their_ids_as_their_shapes_change():
    _, smoothed = follow(from_above, 40)
    assert len(ids_of(smoothed[100:])) == 3
    _, unlearned = follow(from_above, 40, tuned("adaptation", prior_jumps=1e9, min_rate=0.0))
    assert len(ids_of(unlearned[100:])) > 6


def test_someone_who_lies_across_the_picture_is_measured_by_their_longer_side():
    def scene(time):
        return [[20 + 330 * time, 200, 160, 30, 0.9]]

    assert all(len(ids_of(frames)) == 1 for frames in follow(scene, 2, rate=4))


def seated(seen):
    """Someone walks in for 3 s and sits, and is detected while `seen(time)`."""
    rng = np.random.default_rng(0)

    def scene(time):
        box = [100 + 70 * min(time, 3), 200, 50, 100 - 30 * min(max(time - 3, 0), 1)]
        return [[*(box + rng.normal(0, 1, 4)), 0.8]] * seen(time)

    return scene


def test_someone_who_sits_for_minutes_seen_on_and_off_keeps_one_track():
    scene = seated(lambda time: time < 15 or time % 25 < 4)
    for frames in follow(scene, 180, rate=5):
        assert len(ids_of(frames)) == 1
        assert all(abs(tracks.boxes - (310, 200, 50, 70)).max() < 8 for tracks in frames[40:])
    assert len(ids_of(follow(scene, 180, rate=5, rest_hold_seconds=0)[1])) == 8


def test_someone_seated_who_is_never_seen_again_goes_when_the_hold_runs_out():
    for frames in follow(seated(lambda time: time < 30), 60, rest_hold_seconds=20):
        assert max(tracks.time for tracks in frames if len(tracks)) == pytest.approx(50, abs=0.3)


def test_someone_who_is_lost_while_getting_up_leaves_no_track_in_their_seat():
    def scene(time):
        risen = 70 * max(time - 30, 0)
        return [[310 + risen / 2, 200 - risen, 50, 70 + risen, 0.8]] * (time < 30.5)

    for frames in follow(scene, 40):
        assert max(tracks.time for tracks in frames if len(tracks)) < 31


def test_weak_boxes_carry_someone_seated():
    def scene(time):
        return [[*seated(bool)(max(time, 0.01))[0][:4], 0.9 if time < 20 else 0.25]]

    for frames in follow(scene, 40):
        assert all(tracks.sources.tolist() == [0] for tracks in frames[5:])


def test_at_a_busy_door_a_track_does_not_pass_to_the_next_person():
    def scene(time):
        """People step out of a door, and 2 s later are behind a screen: later, one every 3 s."""
        age = time % (6 if time < 24 else 3)
        return [[250 + 100 * age, 120, 90, 200, 0.9]] * (age < 2)

    def ids(parameters):
        return len(ids_of(follow(scene, 60, parameters)[1][300:]))

    assert ids(DEFAULTS) == 10
    assert ids(tuned("doorways", busy=1e9)) < 5
