import numpy as np
import pytest

from camweave.core.records import PassageState, Verdict
from camweave.runtime.learning import learning_for
from camweave.site.settings.identify import IdentifySettings
from camweave.stages.gossip.camera.pending import PendingEmbeddings
from camweave.stages.gossip.learning import memory_seconds
from camweave.stages.gossip.moments import Component
from camweave.stages.gossip.protocols.store import ShareStore
from gossiping import final, passage_of
from making import site_of

CAMERAS = ["a", "b", "c", "d"]


def learning_of(kind, **settings):
    return learning_for(site_of({camera: {} for camera in CAMERAS}, learning=kind, gossip=settings))


def models_by_person(learning, features, people):
    """Each embedding is `people[i]` with 0.75, and person 9 with 0.25."""
    latest = {}
    for number, (feature, person) in enumerate(zip(features, people, strict=True), 1):
        learning.observe([passage_of(number, CAMERAS[number % 3], feature)])
        learning.assign([final(number, int(person), 0.75, ((9, 0.25),))])
        if (models := learning.advance(number + 10 * (number == len(people)))) is not None:
            rows = np.column_stack([models.counts, models.sums, models.squares])
            latest.update(zip(models.people.tolist(), rows, strict=True))
    return latest


@pytest.mark.parametrize(
    ("kind", "protocol"), [("central", "sharing"), ("gossip", "sharing"), ("gossip", "averaging")]
)
def test_the_models_are_the_sums_over_embeddings_times_their_probabilities(kind, protocol):
    rng = np.random.default_rng(1)
    features, people = rng.uniform(1, 2, (14, 5)), rng.integers(1, 4, 14)
    models = models_by_person(learning_of(kind, protocol=protocol), features, people)
    moments = np.column_stack([np.ones(14), features, features**2])
    assert set(models) == {*people, 9}
    for person, row in models.items():
        chances = 0.75 * (people == person) + 0.25 * (person == 9)
        np.testing.assert_allclose(row, chances @ moments, rtol=1e-5)


def test_sharing_gives_the_very_numbers_that_central_learning_does():
    rng = np.random.default_rng(2)
    embeddings = rng.normal(size=(200, 32)), rng.integers(1, 8, 200)
    gossip, central = (models_by_person(learning_of(k), *embeddings) for k in ("gossip", "central"))
    np.testing.assert_equal(gossip, central)


def test_only_the_last_embedding_of_a_finally_judged_passage_counts_and_only_once():
    learning = learning_of("gossip")
    learning.observe([passage_of(1, "a", [5.0], state=PassageState.RUNNING)])
    learning.observe([passage_of(2, "a", [7.0])])
    learning.assign([Verdict(1, 0.0, 3, 1.0), final(2, 0)])
    assert learning.advance(0.0) is None
    for _ in range(2):
        learning.observe([passage_of(1, "a", [2.0])])
        learning.assign([final(1, 4)])
    models = learning.advance(10.0)
    assert (models.people.tolist(), models.counts.tolist()) == ([4], [1])
    assert (models.sums.tolist(), models.squares.tolist()) == ([[2]], [[4]])
    assert learning.advance(20.0) is None


def test_a_verdict_may_overtake_its_passage():
    pending = PendingEmbeddings("a", 10.0, 100)
    assert pending.assign(final(1, 4)) == {}
    assert pending.observe(passage_of(1, "a", [2.0]))[Component(4)].tolist() == [1, 2, 4]


@pytest.mark.parametrize("feature", [[np.nan, 1], [np.inf, 1], [1e30, 1], [1, 2, 3]])
def test_an_unusable_embedding_is_skipped_and_counted(feature):
    pending = PendingEmbeddings("a", 10.0, 100)
    pending.observe(passage_of(1, "a", [1.0, 1.0]))
    pending.observe(passage_of(2, "a", feature))
    assert pending.assign(final(2, 4)) == {}
    assert pending.refused == 1


def test_embeddings_from_before_a_restart_give_way_to_features_of_another_length():
    pending = PendingEmbeddings("a", 10.0, 100)
    pending.resume(1, np.ones(5))
    pending.observe(passage_of(2, "a", [1.0, 1.0]))
    assert (list(pending.waiting()), pending.dimension, pending.refused) == ([2], 2, 0)


@pytest.mark.parametrize("kind", ["central", "gossip"])
def test_someone_who_returns_after_the_memory_has_run_out_starts_afresh(kind):
    learning, memory, counts = learning_of(kind), memory_seconds(IdentifySettings()), []
    for passage, now in enumerate([0, memory / 2, 2 * memory], 1):
        learning.advance(now - 10)
        learning.observe([passage_of(passage, "a", [1.0])])
        learning.assign([final(passage, 1)])
        counts += learning.advance(now).counts.tolist()
    assert counts == [1, 2, 1]


def test_a_store_is_bounded_in_people_and_in_origins():
    store = ShareStore(1000.0, most_components=5)
    for number in range(1, 100):
        store.add(number, {Component(number): np.ones(3)})
        store.forget(number)
    assert sorted(store.totals()) == [Component(number) for number in range(95, 100)]
    assert len(store.versions) <= 11
