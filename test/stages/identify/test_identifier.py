import itertools
import pickle
from collections import Counter
from dataclasses import replace

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from camweave.core.records import Embedding, PassageState
from camweave.stages.identify.parameters import (
    FittingParameters,
    IdentifyParameters,
    SamplerParameters,
    WindowParameters,
)
from walkers import finals, identifier, models_of, passage, play

RUNNING, LEFT, SETTLED, WITHDRAWN = PassageState


def test_one_walker_through_three_views_is_announced_once():
    for links in ((), [("a", "b", 5), ("b", "c", 5)]):
        stays = [passage(n + 1, camera, 10 * n, 10 * n + 5, 1) for n, camera in enumerate("abc")]
        assert {verdict.person for verdict in play(identifier(links=links), stays)} == {1}


def test_different_people_in_two_cameras_never_share_an_id_even_when_the_timing_fits():
    stays = [passage(1, "a", 0, 5, person=1), passage(2, "b", 10, 15, person=2)]
    verdicts = play(identifier("ab", [("a", "b", 5)]), stays)
    assert {(v.passage, v.person) for v in verdicts} == {(1, 1), (2, 2)}


def test_twins_who_are_seen_at_once_are_two_people():
    stays = [passage(n, camera, n, 9, person=1) for n, camera in enumerate("aab", 1)]
    assert len(set(finals(play(identifier(links=[("a", "b", 5)]), stays)).values())) == 3


def test_a_return_to_the_same_camera_keeps_the_id():
    people = [1, 2, 3, 2, 1]
    stays = [passage(n + 1, "a", 30 * n, 30 * n + 5, who) for n, who in enumerate(people)]
    assert list(finals(play(identifier("a"), stays)).values()) == people


def test_a_broken_track_is_rejoined_by_where_it_broke():
    def piece(id, enter, start, end):
        return passage(id, "a", enter, enter + 5, pixels=((start, 300), (end, 300)))

    stays = [
        piece(1, 0, 0, 200),
        piece(2, 0, 640, 450),
        piece(3, 5.5, 445, 0),
        piece(4, 5.5, 205, 640),
    ]
    assert finals(play(identifier("a"), stays)) == {1: 1, 2: 2, 3: 2, 4: 1}


def test_later_evidence_revises_an_id_and_says_whose_it_was():
    tracker = identifier("ab", [("a", "b", 5)])
    tracker.push([passage(1, "a", 0, 5, person=1)], 5)
    glimpse = passage(2, "b", 10, 10, person=2, state=RUNNING)
    assert tracker.push([glimpse], 10)[-1].person == 2
    (revision,) = tracker.push([passage(2, "b", 10, 11, person=1, state=RUNNING)], 11)
    assert (revision.person, revision.previous, revision.final) == (1, 2, False)


def test_a_verdict_is_final_once_its_time_is_up_and_people_are_forgotten_after_theirs():
    tracker = identifier("a", revision_seconds=10, forget_seconds=100)
    tracker.push([passage(1, "a", 0, 5, person=1)], 5)
    assert not finals(tracker.push([], 12))
    assert finals(tracker.push([], 16)) == {1: 1}
    tracker.push([passage(2, "a", 60, 65, person=1)], 65)
    assert finals(tracker.push([], 80)) == {2: 1}
    tracker.push([], 170)
    assert finals(play(tracker, [passage(3, "a", 171, 175, person=1)])) == {3: 2}


def test_a_known_head_count_is_not_exceeded():
    stays = [passage(n, "a", 10 * n, 10 * n + 5, person=n) for n in range(1, 7)]
    assert len(set(finals(play(identifier("a"), stays)).values())) == 6
    assert len(set(finals(play(identifier("a", people=2), stays)).values())) <= 2


def test_a_remembered_person_is_known_by_the_model_that_learning_sent():
    def who_returns(*news):
        tracker = identifier("a", revision_seconds=1)
        tracker.push([passage(1, "a", 0, 5, person=1), passage(2, "a", 0, 5, person=2)], 5)
        tracker.push([], 9)
        for models in news:
            tracker.set_models(models)
        return finals(play(tracker, [passage(3, "a", 20, 25, person=1)]))[3]

    exchanged = models_of({1: 2, 2: 1}, count=3)
    assert who_returns() == 1
    assert who_returns(exchanged) == 2
    # After a restart the cameras may know of fewer embeddings than they did.
    assert who_returns(exchanged, models_of({1: 1, 2: 2}, count=1)) == 2


def test_features_that_make_no_sense_are_ignored_with_one_warning(caplog):
    odd = [np.ones(3, np.float32), np.full(128, np.nan, np.float32)]
    stays = [passage(1, "a", 0, 5, person=1)]
    stays += [
        replace(passage(n, "b", 900 + n, 905), embeddings=(Embedding("b", f, 1),))
        for n, f in enumerate(odd, 2)
    ]
    assert finals(play(identifier(), stays)) == {1: 1, 2: 2, 3: 3}
    assert len(caplog.records) == 1


REPORTS = st.tuples(
    st.integers(1, 8),  # the passage
    st.sampled_from([0.0, 0.3, 2.0, 9.0, 100.0]),  # seconds since the last report
    st.sampled_from([RUNNING, RUNNING, LEFT, LEFT, SETTLED, WITHDRAWN]),
    st.sampled_from([None, 1, 1, 2]),  # who it looks like
    st.sampled_from([0.0, 0.0, 3.0]),  # how much earlier repair makes it begin
)


@settings(max_examples=40)
@given(st.lists(REPORTS, max_size=25), st.sampled_from([None, 2]))
def test_any_reports_give_one_final_verdict_each_and_nobody_is_twice_in_a_view(reports, people):
    tracker = identifier("ab", [("a", "b", -1)], revision_seconds=5, people=people)
    now, latest, verdicts = 0.0, {}, []
    for id, wait, state, person, earlier in reports:
        now += wait
        if id in finals(verdicts) or (id in latest and latest[id].state is SETTLED):
            continue
        enter = (latest[id].enter.time if id in latest else now) - earlier
        latest[id] = passage(id, "ab"[id % 2], enter, now, person, state)
        verdicts += tracker.push([latest[id]], now)
        assert id in {verdict.passage for verdict in verdicts}
    verdicts += tracker.flush()
    assert Counter(v.passage for v in verdicts if v.final) == Counter(latest.keys())
    assert all(0 <= verdict.confidence <= 1 for verdict in verdicts)
    who = finals(verdicts)
    assert all((who[id] == 0) == (p.state is WITHDRAWN) for id, p in latest.items())
    for one, other in itertools.combinations(latest.values(), 2):
        if who[one.id] == who[other.id] != 0 and one.place == other.place:
            assert one.leave.time < other.enter.time or other.leave.time < one.enter.time


def test_brief_visitors_leave_the_memory_flat():
    """The stores' limits are lowered, so that 1,600 show what 100,000 would."""
    small = IdentifyParameters(
        window=WindowParameters(most_absent=100, closed_kept=50),
        sampler=SamplerParameters(quick_effort=0, thorough_effort=0),
        fitting=FittingParameters(kept_trips=200),
    )
    tracker, sizes = identifier("a", parameters=small, revision_seconds=20), []
    for start in range(0, 1600, 100):
        visitors = [passage(n + 1, "a", n, n + 0.5, person=n) for n in range(start, start + 100)]
        tracker.push(visitors, start + 100)
        sizes.append(len(pickle.dumps({**vars(tracker), "_ids": None})))
    assert max(sizes[11:]) < 1.05 * max(sizes[5:9])
