from hypothesis import given
from hypothesis import strategies as st

from camweave.stages.fuse.instants import Instants
from making import camera_tracks

WIDEST = 0.04


def send(instants, camera, time):
    return [(i.time, sorted(i.frames)) for i in instants.push(camera_tracks(camera, 1, time))]


def running(cameras="ab", wait=0.25):
    instants = Instants(cameras, wait, WIDEST)
    for time in (0.0, 0.1):
        for camera in cameras:
            send(instants, camera, time)
    return instants


def test_an_instant_goes_out_with_its_last_camera():
    instants = running()
    assert send(instants, "a", 0.2) == []
    assert send(instants, "b", 0.205) == [(0.2, ["a", "b"])]


def test_a_silent_camera_is_waited_for_once_and_joins_again():
    instants = running()
    assert send(instants, "a", 0.2) == []
    assert instants.advance(0.44) == []
    assert [instant.time for instant in instants.advance(0.46)] == [0.2]
    assert send(instants, "a", 0.5) == [(0.5, ["a"])]
    assert send(instants, "b", 0.6) == []
    assert send(instants, "a", 0.6) == [(0.6, ["a", "b"])]


def test_a_slow_camera_is_not_waited_for_between_its_frames():
    instants = Instants("ab", 0.25, WIDEST)
    for camera, time in (("a", 0.0), ("b", 0.0), ("a", 1.0), ("b", 1.0)):
        send(instants, camera, time)
    assert send(instants, "a", 1.1) == [(1.1, ["a"])]


def test_a_late_frame_goes_out_at_once_without_turning_time_back():
    instants = running(wait=0.05)
    send(instants, "a", 0.2)
    send(instants, "a", 0.3)
    ((time, cameras),) = send(instants, "b", 0.2)
    assert 0.3 < time < 0.31 and cameras == ["b"]


@given(st.lists(st.tuples(st.sampled_from("abc"), st.floats(0.001, 0.5))), st.floats(0, 1))
def test_every_frame_comes_out_once_in_order_and_within_the_wait(arrivals, wait):
    instants, clocks, sent, out = Instants("abc", wait, WIDEST), dict.fromkeys("abc", 0.0), [], []
    for number, (camera, step) in enumerate(arrivals):
        clocks[camera] += step
        sent.append(camera_tracks(camera, number, clocks[camera]))
        out += instants.push(sent[-1])
    held = instants.flush()
    assert all(max(clocks.values()) - instant.time < wait for instant in held)
    times = [instant.time for instant in out + held]
    assert times == sorted(set(times))
    for camera in "abc":
        came = [instant.frames[camera] for instant in out + held if camera in instant.frames]
        assert came == [frame for frame in sent if frame.camera == camera]
