from itertools import count

from hypothesis import given
from hypothesis import strategies as st

from camweave.stages.fuse.parameters import DEFAULTS
from camweave.stages.fuse.publishing.ids import FloorIds

DELAY = 10  # instants, at 10 Hz


def run(filtered, smoothed):
    """The ids of both answers. Each instant gives the key of every box's track, or 0."""
    ids, named = FloorIds(count(1), DEFAULTS.ids), ([], [])
    for n in range(len(filtered) + DELAY):
        if n < len(filtered):
            named[0].append(ids.filtered(n / 10, [key for key in filtered[n] if key]))
        if (then := n - DELAY) >= 0:
            pairs = zip(smoothed[then], filtered[then], strict=False)
            partners = {ours: theirs for ours, theirs in pairs if theirs}
            named[1].append(ids.smoothed(then / 10, smoothed[then], [], partners))
    return named


def test_answers_that_agree_get_the_same_ids_even_where_hindsight_starts_earlier():
    filtered, smoothed = run([[0, 0]] * 3 + [[7, 8]] * 20, [[7, 8]] * 23)
    assert smoothed == [filtered[-1]] * 23


def test_a_smoothed_track_inherits_by_its_boxes_whatever_its_key():
    filtered, smoothed = run([[7, 8]] * 20, [[8, 51]] * 20)
    assert smoothed == filtered


def test_a_broken_filtered_track_takes_its_old_id_back():
    filtered, smoothed = run([[1]] * 20 + [[2]] * 30, [[5]] * 50)
    assert smoothed == [[1]] * 50
    assert (filtered[20], filtered[-1]) == ([2], [1])


def test_a_filtered_swap_is_undone():
    filtered, smoothed = run([[1, 2]] * 20 + [[2, 1]] * 30, [[1, 2]] * 50)
    assert filtered[20] == [2, 1]
    assert filtered[-1] == smoothed[-1] == [1, 2]


def test_a_filtered_track_that_was_two_people_gets_a_new_id():
    filtered, smoothed = run([[1]] * 50, [[1]] * 20 + [[2]] * 30)
    assert smoothed[0] != smoothed[-1] == filtered[-1]


def test_a_track_comes_back_under_a_new_id_only_after_long():
    ids = FloorIds(count(1), DEFAULTS.ids)
    assert [ids.filtered(time, ["a"]) for time in (0, 9, 20)] == [[1], [1], [2]]


def test_a_return_to_the_area_has_its_own_id_however_far_behind_the_smoother_is():
    ids = FloorIds(count(1), DEFAULTS.ids)
    places = [(["a"], []) if where == "i" else ([], ["a"]) for where in "ioioooi"]
    filtered = [ids.filtered(time, *keys) for time, keys in enumerate(places)]
    smoothed = [ids.smoothed(time, *keys, {"a": "a"}) for time, keys in enumerate(places)]
    assert filtered == smoothed == [[1], [], [1], [], [], [], [2]]


KEYS = st.lists(st.integers(1, 4), unique=True)


@given(st.lists(st.tuples(KEYS, KEYS), max_size=8))
def test_no_instant_has_an_id_twice(spells):
    filtered, smoothed = ([spell[n] for spell in spells for _ in range(7)] for n in (0, 1))
    for answer in run(filtered, smoothed):
        assert all(len(set(ids)) == len(ids) for ids in answer)
