"""Corrected frames come out whole and in time order, and wait no longer than they must."""

import pytest

from camweave.core.records import Estimates
from camweave.stages.sync.queue import CorrectionQueue
from making import camera_tracks


def queue_of(**offsets):
    queue = CorrectionQueue()
    queue.set_offsets(offsets)
    return queue


def push(queue, camera, frame, time):
    steps = queue.push(camera, Estimates([camera_tracks(camera, frame, time)], []))
    return [(step.camera, step.estimates.filtered[0].time) for step in steps]


@pytest.mark.parametrize("offset", [-10, -0.75, 0.75, 10])
def test_recordings_come_out_in_corrected_order_with_the_cameras_of_other_places(offset):
    queue = queue_of(a=0, b=offset)
    given = [
        step
        for n in range(80)
        for camera in ("b", "a", "far")
        for step in push(queue, camera, n, n / 4)
    ]
    times = [time for _, time in given]
    assert times == sorted(times)
    assert times[-1] >= 19.5 + min(offset, 0)
    assert len(given) + len(queue.release(["a", "b", "far"])) == 240


def test_frames_that_come_together_with_wrong_stamps_are_out_within_the_round():
    queue = queue_of(a=0, b=5)
    rounds = [push(queue, "a", n, 9 + n / 4) + push(queue, "b", n, 4 + n / 4) for n in range(9)]
    assert rounds[1:] == [[("a", 9 + n / 4), ("b", 9 + n / 4)] for n in range(1, 9)]


def test_a_camera_that_falls_silent_holds_nobody_up():
    queue = queue_of(a=0, b=5)
    for n in range(4):
        push(queue, "a", n, 9 + n / 4), push(queue, "b", n, 4 + n / 4)
    given = [step for n in range(4, 40) for step in push(queue, "a", n, 9 + n / 4)]
    assert len(given) >= 35


def test_a_smoothed_frame_has_the_time_that_it_had_when_filtered():
    queue = queue_of(a=2.0)
    push(queue, "a", 1, 0.0)
    queue.set_offsets({"a": 2.125})
    steps = queue.push("a", Estimates([camera_tracks("a", 2, 0.25)], [camera_tracks("a", 1, 0.0)]))
    estimates = steps[-1].estimates
    assert (estimates.filtered[0].time, estimates.smoothed[0].time) == (2.375, 2.0)
