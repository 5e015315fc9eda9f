from camweave.runtime.settling import SettlingQueue
from making import camera_tracks


def expecting(frames):
    queue = SettlingQueue()
    for frame in range(frames):
        for camera in "ab":
            queue.expect(camera_tracks(camera, frame, frame / 10))
    return queue


def summary(tracks):
    return [(t.camera, t.frame, len(t)) for t in tracks]


def test_a_quick_camera_waits_for_a_slow_one():
    queue = expecting(2)
    for frame in range(2):
        queue.fill(camera_tracks("b", frame, frame / 10, [1]))
    assert queue.take(0.2) == []
    queue.fill(camera_tracks("a", 0, 0.0, [2]))
    assert summary(queue.take(0.2)) == [("a", 0, 1), ("b", 0, 1)]


def test_live_frames_stand_where_a_repair_was_lost_or_the_camera_fell_silent():
    queue = expecting(2)
    queue.fill(camera_tracks("a", 1, 0.1, [1]))
    assert summary(queue.take(0.2)) == [("a", 0, 0)]
    assert summary(queue.take(60)) == [("b", 0, 0), ("a", 1, 1), ("b", 1, 0)]
