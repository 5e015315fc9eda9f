import numpy as np
import pytest

from camweave.core.clock import Presence, SharedClock, Silence, Stamp, Timeline, Watchdog


def judged(stamps):
    clock = SharedClock()
    return clock, [(source, clock.judge(source, stamp)) for source, stamp in stamps]


def test_jitter_late_joiners_time_lapse_and_a_shared_jump_forward_are_on_time():
    rng = np.random.default_rng(0)
    times = [*np.arange(0, 300, 0.1), *range(300, 900, 60), *np.arange(4500, 4510, 0.1)]
    stamps = [(c, t + rng.uniform(0, 0.08)) for t in times for c in "abc" if c != "c" or t > 60]
    assert {stamp for _, stamp in judged(stamps)[1]} == {Stamp.ON_TIME}


def test_the_camera_whose_clock_is_off_is_named_whichever_speaks_first():
    for order in ("abc", "cab"):
        for skew in (3, -3):
            stamps = [(c, t + skew * (c == "c")) for t in np.arange(0, 9, 0.1) for c in order]
            clock, verdicts = judged(stamps)
            assert {c for c, stamp in verdicts[6:] if stamp is not Stamp.ON_TIME} == {"c"}
            assert list(clock.skews) == ["c"]
            assert abs(clock.skews["c"] - skew) < 0.2


def test_a_loop_restarts_once():
    for cameras in ("a", "ab", "abcd"):
        stamps = [(c, t) for t in [*np.arange(0, 9, 0.1)] * 2 for c in cameras]
        clock, verdicts = judged(stamps)
        assert [stamp for _, stamp in verdicts].count(Stamp.JUMPED_BACK) == 1
        assert not clock.skews


def test_one_camera_leaping_ahead_does_not_take_the_others_with_it():
    stamps = [(c, t + 3600 * (c == "a" and t > 4)) for t in np.arange(0, 9, 0.1) for c in "abc"]
    clock, _ = judged(stamps)
    assert clock.now < 9
    assert list(clock.skews) == ["a"]


def test_silence_is_judged_by_how_often_a_source_speaks():
    video, time_lapse = Watchdog(), Watchdog()
    for n in range(3):
        video.beat(120 + n / 10)
        time_lapse.beat(60 * n)
    assert video.silent(150)
    assert not time_lapse.silent(150)


@pytest.mark.parametrize("interval", [0.04, 1, 3.5, 60])
def test_a_silence_is_noticed_then_ends_the_camera_then_the_place_once_each(interval):
    events = []
    for level in Silence:
        watchdog = Watchdog()
        for n in range(3):
            assert n < 2 or not watchdog.fires(n * interval, level)
            watchdog.beat(n * interval)
        (time,) = [t for t in np.arange(2 * interval, 400, 0.1) if watchdog.fires(t, level)]
        events.append(time)
    assert np.all(np.diff(events) > 1)


def test_one_frame_after_an_outage_does_not_make_a_source_slow():
    watchdog = Watchdog()
    for time in (0, 0.1, 0.2, 3600):
        watchdog.beat(time)
    assert watchdog.silent(3615)


def test_a_silent_place_is_hidden_before_it_ends():
    presence = Presence()
    for place, time in (("hall", 0), ("door", 4)):
        presence.beat(place, time)
    assert (presence.current(5), presence.end(5)) == (["door"], [])
    assert (presence.end(11), presence.end(12)) == (["hall"], [])


def test_the_timeline_rises_through_a_loop_and_takes_out_the_skew_of_a_place():
    timeline, times = Timeline(), []
    for stamp in [*np.arange(0, 9, 0.1)] * 2:
        for place, skew in (("a", 0), ("b", 0), ("c", 30)):
            timeline.advance(place, stamp + skew)
            times.append(timeline.now)
    assert np.all(np.diff(times) >= 0)
    assert stamp + 30 + timeline.lead("c") == pytest.approx(timeline.now, abs=0.2)
