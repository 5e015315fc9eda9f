from itertools import count

from camweave.runtime.lineage import Lineage
from making import place_tracks

DELAY = 10


def run(live, settled):
    """The public owners of each frame's boxes on both estimates."""
    lineage, named = Lineage(count(1)), ([], [])
    for n in range(len(live) + DELAY):
        if n < len(live):
            named[0].append(lineage.live(place_tracks(n, live[n])))
        if n >= DELAY:
            named[1].append(lineage.settled(place_tracks(n - DELAY, settled[n - DELAY])))
    return [[tracks.sightings[0].owners.tolist() for tracks in lane] for lane in named]


def test_lanes_that_agree_get_the_same_ids_even_where_hindsight_starts_earlier():
    live, settled = run([[0, 0]] * 3 + [[7, 8]] * 20, [[52, 51]] * 23)
    assert settled == [live[-1]] * 23


def test_a_broken_live_track_takes_its_old_id_back():
    live, settled = run([[1]] * 20 + [[2]] * 30, [[5]] * 50)
    assert settled == [[1]] * 50
    assert (live[20], live[-1]) == ([2], [1])


def test_a_live_swap_is_undone():
    live, settled = run([[1, 2]] * 20 + [[2, 1]] * 30, [[1, 2]] * 50)
    assert live[20] == [2, 1]
    assert live[-1] == settled[-1] == [1, 2]


def test_a_live_track_that_was_two_people_gets_a_new_id():
    live, settled = run([[1]] * 50, [[1]] * 20 + [[2]] * 30)
    assert settled[0] != settled[-1] == live[-1]
