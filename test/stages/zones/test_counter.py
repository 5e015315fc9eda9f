from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from camweave.site.settings.site import SiteSettings
from camweave.stages.zones.counter import Counts, ZoneCounter
from camweave.stages.zones.parameters import ZoneParameters
from camweave.tools.simulate.simulation import Simulation

ZONES = {"room": [(0, 0), (4, 0), (4, 4), (0, 4)]}
LINES = {"door": [(0, 3), (0, 1)]}  # its left is east


def counter():
    return ZoneCounter(ZONES, LINES)


def summed(events, zones=ZONES, lines=LINES):
    counts = Counts(list(zones), list(lines))
    for event in events:
        counts.add(event)
    return counts


def see(counting, time, *rows):
    """Each row is track, person, x and y."""
    table = np.reshape(rows, (-1, 4))
    return counting.push(time, table[:, 0].astype(int), table[:, 1].astype(int), table[:, 2:])


def events_of(counting, *points):
    """One person, a point a second."""
    return [e for time, point in enumerate(points) for e in see(counting, time, (1, 1, *point))]


def walk(counting, *points):
    return [(event.time, event.kind) for event in events_of(counting, *points)]


def test_a_visit_gives_an_entry_an_exit_two_crossings_and_the_dwell():
    points = (-1, 2), (1, 2), (3, 2), (1, 2), (-1, 2)
    events = walk(counter(), *points)
    assert events == [(1, "entry"), (1, "to_left"), (4, "exit"), (4, "to_right")]
    room = summed(events_of(counter(), *points)).zones["room"]
    assert (room.occupancy, room.mean_dwell) == (0, 3)


def test_jitter_on_the_edge_counts_once():
    events = walk(counter(), (-1, 2), *[(0.1, 2), (-0.1, 2)] * 10, (1, 2))
    assert [kind for _, kind in events] == ["entry", "to_left"]


def test_a_wider_margin_counts_only_those_who_go_further():
    counting = ZoneCounter(ZONES, LINES, ZoneParameters(margin_metres=0.4))
    assert walk(counting, (-1, 2), (0.3, 2), (0.5, 2)) == [(2, "entry"), (2, "to_left")]


def test_someone_last_seen_just_past_a_line_has_crossed_it_if_they_came_from_afar():
    for first, crossings in ((-1, [(1, "to_left")]), (-0.1, [])):
        counting = ZoneCounter({}, LINES)
        assert walk(counting, (first, 2), (0.1, 2)) == []
        assert [(event.time, event.kind) for event in counting.flush()] == crossings


def test_walking_round_the_end_of_a_line_is_no_crossing():
    assert walk(ZoneCounter({}, LINES), (-1, 2), (-1, 3.5), (1, 3.5), (1, 2)) == []


def test_concave_narrow_and_surveyed_zones_work():
    ell = np.array([(0, 0), (4, 0), (4, 0.2), (0.2, 0.2), (0.2, 4), (0, 4)]) + 5e6
    points = np.array([(1, 1), (0.1, 2), (1, 1)]) + 5e6
    assert walk(ZoneCounter({"ell": ell}, {}), *points) == [(1, "entry"), (2, "exit")]


def test_someone_hidden_for_two_seconds_stays_and_someone_lost_left_when_last_seen():
    counting = counter()
    see(counting, 0, (1, 1, 2, 2))
    assert see(counting, 1) == see(counting, 2.2, (2, 1, 2, 2)) == see(counting, 5) == []
    assert [(e.time, e.kind, e.dwell) for e in see(counting, 5.3)] == [(2.2, "exit", 2.2)]


def test_a_person_with_two_tracks_at_once_is_counted_once():
    counting, events = counter(), []
    for step in range(20):
        events += see(counting, step / 10, (1, 7, 0.5, 2), (2, 7, -0.5, 2))
    assert summed(events).zones["room"].entries == 1
    assert vars(summed(events).lines["door"]) == {"to_left": 0, "to_right": 0}


def test_a_revised_identity_moves_nobody_in_or_out():
    counting = counter()
    see(counting, 0, (1, 7, 2, 2))
    assert see(counting, 1, (1, 8, 2, 2)) == []
    assert [(event.person, event.dwell) for event in counting.flush()] == [(8, 1)]


def test_two_tracks_that_swap_identities_move_nobody_in_or_out():
    counting = counter()
    see(counting, 0, (1, 7, 2, 2), (2, 8, -2, 2))
    assert see(counting, 0.1, (1, 8, 2, 2), (2, 7, -2, 2)) == []
    assert see(counting, 1.0, (1, 8, 2, 2), (2, 7, -2, 2)) == []


def test_a_jump_back_in_time_empties_the_zones():
    counting = counter()
    see(counting, 100, (1, 1, 2, 2))
    assert [event.kind for event in see(counting, 0)] == ["exit"]


def test_people_without_a_floor_position_are_skipped():
    assert see(counter(), 0, (1, 1, np.nan, np.nan)) == []


ids, metres = st.integers(1, 3), st.floats(-1, 5)


@given(st.lists(st.tuples(st.floats(0, 2), ids, ids, metres, metres), max_size=30))
def test_every_entry_gets_its_exit_whether_rows_come_singly_or_together(rows):
    table, singly, together = np.reshape(rows, (-1, 5)), counter(), counter()
    times, who = table[:, 0].cumsum(), table[:, 1:3].astype(int)
    events = [e for time, row in zip(times, table, strict=True) for e in see(singly, time, row[1:])]
    assert together.push(times, *who.T, table[:, 3:]) == events
    assert summed(events + singly.flush()).zones["room"].occupancy == 0


def test_noisy_positions_give_the_simulations_true_counts():
    simulation, rng = Simulation("building", cameras=1), np.random.default_rng(0)
    settings = Simulation("building").site().settings
    counting, true, before = ZoneCounter(settings.zones, settings.lines), Counter(), {}
    events = []
    for frame, people, positions, _ in simulation.moments(60, pictures=False):
        noisy = positions + rng.normal(0, 0.05, positions.shape)
        events += counting.push(frame.time, people, people, noisy)
        for person, now in zip(people, positions, strict=True):
            then, before[person] = before.get(person, now), now
            for name, (low, _, high, _) in settings.zones.items():  # they are upright rectangles
                was, is_in = (((low < p) & (p < high)).all() for p in (then, now))
                true[name] += is_in and not was
                true[name, "seconds"] += is_in / simulation.scene.fps
            for name, ((x, north), (_, south)) in settings.lines.items():  # these run south
                true[name] += then[0] < x <= now[0] and south < now[1] < north
    counts = summed(events + counting.flush(), settings.zones, settings.lines)
    for name, zone in counts.zones.items():
        assert zone.entries == true[name] > 2
        assert zone.dwell == pytest.approx(true[name, "seconds"], rel=0.1)
    for name, line in counts.lines.items():
        assert line.to_left == true[name] > 2


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"zones": {"a": [(0, 0), (1, 1)]}}, "three or more"),
        ({"zones": {"a": [(0, 0), (1, 1), (2, 2)]}}, "on one line"),
        ({"lines": {"a": [(1, 1), (1, 1)]}}, "same point"),
    ],
)
def test_shapes_without_extent_are_refused(keys, cause):
    with pytest.raises(ValidationError, match=cause):
        SiteSettings(cameras={"door": {}}, **keys)
