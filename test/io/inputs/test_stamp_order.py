from hypothesis import given
from hypothesis import strategies as st

from camweave.io.inputs.bags.stamp_order import Arrival, in_stamp_order


@given(st.lists(st.tuples(st.sampled_from("abc"), st.floats(0, 20))))
def test_whatever_the_stamps_everything_comes_once_and_each_source_keeps_its_order(stamps):
    arrivals = [Arrival(source, n / 4, stamp, 1, n) for n, (source, stamp) in enumerate(stamps)]
    ordered = list(in_stamp_order(arrivals, "abc", 2.0))
    assert sorted(ordered, key=lambda a: a.source) == sorted(arrivals, key=lambda a: a.source)


@given(st.lists(st.sampled_from("abc")), st.lists(st.floats(0, 1.9), min_size=3, max_size=3))
def test_latencies_within_the_window_are_undone(sources, latencies):
    latency = dict(zip("abc", latencies, strict=True))
    sent = [Arrival(s, n / 4 + latency[s], n / 4, 1, n) for n, s in enumerate(sources)]
    assert list(in_stamp_order(sorted(sent, key=lambda a: a.received), "abc", 2.0)) == sent


def test_large_messages_are_let_go_before_the_window_is_full():
    arrivals = iter([Arrival("a", 0.0, n, 2**26, n) for n in range(100)])
    next(in_stamp_order(arrivals, "ab", 2.0))
    assert len(list(arrivals)) > 95
