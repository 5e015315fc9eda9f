"""Two ids that later turn out to be one person, after their passages are final."""

import itertools

from camweave.core.records import PlaceUpdate
from camweave.io.results.files import write_results
from camweave.io.results.journal import Journal
from camweave.io.state.snapshots import resume, write_snapshot
from making import rows_of
from walkers import finals, identifier, models_of, passage

SETTINGS = {"revision_seconds": 5, "forget_seconds": 300}


def split(*stays):
    """Each stay looked like another person, and is final as such."""
    tracker = identifier("ab", **SETTINGS)
    passages = [passage(n, *stay, person=n) for n, stay in enumerate(stays, 1)]
    verdicts = [v for p in passages for v in tracker.push([p], p.enter.time)]
    verdicts += tracker.push([], 60)
    assert len(set(finals(verdicts).values())) == len(stays)
    return tracker, passages, verdicts


def learn_that_they_look_alike(tracker, now=61):
    tracker.set_models(models_of({1: 7, 2: 7}, count=4))
    return tracker.push([], now)


def test_the_later_id_is_revised_to_the_earlier_and_the_results_follow(tmp_path):
    tracker, passages, verdicts = split(("a", 0, 10), ("b", 12, 20))
    (revision,) = learn_that_they_look_alike(tracker)
    assert (revision.passage, revision.person, revision.previous) == (2, 1, 2)
    assert revision.final and revision.revises
    assert tracker.push([passage(3, "a", 70, 75, person=7)], 75)[-1].person == 1
    journal = Journal(tmp_path / "partial")
    journal.add_verdicts(verdicts)
    journal.add_update(PlaceUpdate("a", [], [], passages))
    journal.add_verdicts([revision])
    journal.close()
    write_results(tmp_path / "partial", ["a", "b"], {}, causal=False)
    assert [row["person"] for row in rows_of(tmp_path / "passages.csv")] == ["1", "1"]


def test_people_who_were_ever_in_one_picture_are_not_merged():
    assert not learn_that_they_look_alike(split(("a", 0, 10), ("a", 9, 20))[0])


def test_people_who_look_unlike_are_not_merged():
    tracker = split(("a", 0, 10), ("b", 12, 20))[0]
    tracker.set_models(models_of({1: 7, 2: 8}, count=4))
    assert not tracker.push([], 61)


def test_someone_who_is_forgotten_is_not_merged():
    tracker = split(("a", 0, 10), ("b", 12, 20))[0]
    tracker.push([], 315)
    assert not learn_that_they_look_alike(tracker, 316)


def test_a_restart_keeps_what_a_merge_needs(tmp_path):
    for second, merges in ((("b", 12, 20), 1), (("a", 9, 20), 0)):
        write_snapshot(tmp_path / "state.npz", split(("a", 0, 10), second)[0].snapshot())
        tracker = resume(
            tmp_path / "state.npz",
            None,
            lambda: identifier("ab", (), itertools.count(9), **SETTINGS),
        )
        assert len(learn_that_they_look_alike(tracker)) == merges
