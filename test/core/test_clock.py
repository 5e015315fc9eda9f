import numpy as np

from camweave.core.clock import SharedClock, Stamp, Watchdog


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
