from camweave.stages.fuse.instants import Instant
from camweave.stages.fuse.smoothing.backlog import SmoothingBacklog
from making import camera_tracks


def expecting(count):
    backlog = SmoothingBacklog()
    for number in range(count):
        frames = {camera: camera_tracks(camera, number, number / 10) for camera in "ab"}
        for frame in frames.values():
            backlog.expect(frame)
        backlog.add(Instant(number / 10, frames))
    return backlog


def summary(ready):
    return [(f.camera, f.frame, len(f)) for _, smoothed in ready for f in smoothed.frames.values()]


def test_a_quick_camera_waits_for_a_slow_one():
    backlog = expecting(2)
    for frame in range(2):
        backlog.fill(camera_tracks("b", frame, frame / 10, [1]))
    assert backlog.take(0.2) == []
    backlog.fill(camera_tracks("a", 0, 0.0, [2]))
    assert summary(backlog.take(0.2)) == [("a", 0, 1), ("b", 0, 1)]


def test_filtered_frames_stand_where_a_smoothed_one_was_lost_or_the_camera_fell_silent():
    backlog = expecting(2)
    backlog.fill(camera_tracks("a", 1, 0.1, [1]))
    assert backlog.take(0.2) == []
    assert summary(backlog.take(60)) == [("a", 0, 0), ("b", 0, 0), ("a", 1, 1), ("b", 1, 0)]


def test_a_lost_smoothed_frame_holds_nothing_up_and_no_more_is_given_than_asked():
    backlog = expecting(2)
    for camera in "ab":
        backlog.fill(camera_tracks(camera, 1, 0.1, [1]))
    assert summary(backlog.take(0.2, most=1)) == [("a", 0, 0), ("b", 0, 0)]
    assert summary(backlog.take(0.2)) == [("a", 1, 1), ("b", 1, 1)]
