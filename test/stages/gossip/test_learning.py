import numpy as np
import pytest

from camweave.core.records import PassageState, Verdict
from camweave.runtime.learning import learning_for
from camweave.site.settings.identify import IdentifySettings
from camweave.stages.gossip.em.embeddings import OwnEmbeddings
from camweave.stages.gossip.learning import memory_seconds
from camweave.stages.gossip.moments import Component
from camweave.stages.gossip.network.transport import LocalTransport
from camweave.stages.gossip.protocols.store import ShareStore
from gossiping import World, final, learn, passage_of
from making import site_of

CAMERAS = ["a", "b", "c", "d"]


def learning_of(kind, **settings):
    return learning_for(site_of({camera: {} for camera in CAMERAS}, learning=kind, gossip=settings))


def people_of(learning, features, people):
    """Each embedding is `people[i]` with 0.75, and person 9 with 0.25. All come before a model."""
    for number, (feature, person) in enumerate(zip(features, people, strict=True), 1):
        learning.observe([passage_of(number, CAMERAS[number % 3], feature)])
        learning.assign([final(number, int(person), 0.75, ((9, 0.25),))])
    return learning.advance(0.0).people


@pytest.mark.parametrize(
    ("kind", "protocol"), [("central", "sharing"), ("gossip", "sharing"), ("gossip", "averaging")]
)
def test_the_models_are_the_sums_over_embeddings_times_their_probabilities(kind, protocol):
    rng = np.random.default_rng(1)
    features, people = rng.uniform(1, 2, (14, 5)), rng.integers(1, 4, 14)
    models = people_of(learning_of(kind, protocol=protocol), features, people)
    moments = np.column_stack([np.ones(14), features, features**2])
    assert set(models.people) == {*people, 9}
    rows = np.column_stack([models.counts, models.sums, models.squares])
    for person, row in zip(models.people, rows, strict=True):
        chances = 0.75 * (people == person) + 0.25 * (person == 9)
        np.testing.assert_allclose(row, chances @ moments, rtol=1e-4)


def learned_by(kind, **settings):
    return learn(learning_of(kind, **settings), World(CAMERAS, people=10, pose=0.1).visits(50))


@pytest.mark.parametrize("protocol", ["sharing", "averaging"])
def test_gossip_learns_what_central_learning_does(protocol):
    gossip, central = learned_by("gossip", protocol=protocol), learned_by("central")
    for name in ("embeddings", "spread", "within", "correlation", "dimensions", "bias_variance"):
        assert getattr(gossip.site, name) == pytest.approx(getattr(central.site, name), rel=0.05)
    np.testing.assert_allclose(gossip.site.mean, central.site.mean, atol=0.01)
    assert np.linalg.svd(gossip.site.directions[:2] @ central.site.directions[:2].T)[1].min() > 0.98
    for camera in CAMERAS:
        np.testing.assert_allclose(
            gossip.biases[camera].offset, central.biases[camera].offset, atol=0.01
        )


def test_it_learns_nothing_if_its_messages_are_not_carried(monkeypatch):
    monkeypatch.setattr(LocalTransport, "carry", lambda *_: None)
    assert learn(learning_of("gossip"), World(CAMERAS).visits(3)) is None


def test_gossip_gives_the_same_numbers_every_time():
    np.testing.assert_equal(tuple(learned_by("gossip").site), tuple(learned_by("gossip").site))


def test_without_learning_no_model_is_given():
    assert learned_by("none") is None


@pytest.mark.parametrize("kind", ["central", "gossip"])
def test_a_large_site_has_a_model_within_30_seconds_of_its_first_people(kind):
    cameras = [f"c{n}" for n in range(40)]
    learning = learning_for(site_of({camera: {} for camera in cameras}, learning=kind))
    learning.advance(0.0)
    assert learn(learning, World(cameras).visits(3)).site.embeddings > 0


@pytest.mark.parametrize("kind", ["central", "gossip"])
def test_only_the_last_embedding_of_a_finally_judged_passage_counts_at_once_and_once(kind):
    learning = learning_of(kind)
    learning.observe([passage_of(1, "a", [5.0], state=PassageState.RUNNING)])
    learning.observe([passage_of(2, "a", [7.0])])
    learning.assign([Verdict(1, 0.0, 3, 1.0), final(2, 0)])
    first = learning.advance(0.0)
    assert first.people is None
    for _ in range(2):
        learning.observe([passage_of(1, "a", [2.0])])
        learning.assign([final(1, 4)])
    models = learning.advance(0.1).people  # between rounds
    assert (models.people.tolist(), models.counts.tolist()) == ([4], [1])
    assert models.sums.item() == pytest.approx(2 - first.biases["a"].offset.item())
    assert learning.advance(0.2) is None


@pytest.mark.parametrize("kind", ["central", "gossip"])
def test_the_sums_of_an_id_that_is_given_up_go_to_the_one_that_stays(kind):
    learning = learning_of(kind)
    learning.observe([passage_of(1, "a", [1.0]), passage_of(2, "b", [2.0])])
    learning.assign([final(1, 1), final(2, 2)])
    learning.advance(0.0)
    learning.assign([Verdict(2, 0.0, 1, 1.0, previous=2, final=True)])
    assert learning.advance(0.1).people.counts.tolist() == [2, 0]


def test_a_verdict_may_overtake_its_passage():
    own = OwnEmbeddings("a", 10.0, 100)
    own.assign(final(1, 4))
    assert list(own.take_judged()) == []
    own.observe(passage_of(1, "a", [2.0]))
    assert [(e.feature.tolist(), shares) for e, shares in own.take_judged()] == [([2], {4: 1})]


@pytest.mark.parametrize("feature", [[np.nan, 1], [np.inf, 1], [1e30, 1], [1, 2, 3]])
def test_an_unusable_embedding_is_skipped_and_counted(feature):
    own = OwnEmbeddings("a", 10.0, 100)
    own.observe(passage_of(1, "a", [1.0, 1.0]))
    own.observe(passage_of(2, "a", feature))
    own.assign(final(2, 4))
    assert list(own.take_judged()) == []
    assert own.refused == 1


def test_embeddings_from_before_a_restart_give_way_to_features_of_another_length():
    own = OwnEmbeddings("a", 10.0, 100)
    own.resume(1, np.ones(5))
    own.observe(passage_of(2, "a", [1.0, 1.0]))
    assert (list(own.waiting()), own.dimension, own.refused) == ([2], 2, 0)


@pytest.mark.parametrize("kind", ["central", "gossip"])
def test_someone_who_returns_after_the_memory_has_run_out_starts_afresh(kind):
    learning, memory, counts = learning_of(kind), memory_seconds(IdentifySettings()), []
    for passage, now in enumerate([0, memory / 2, 2 * memory], 1):
        learning.advance(now - 10)
        learning.observe([passage_of(passage, "a", [1.0])])
        learning.assign([final(passage, 1)])
        counts += learning.advance(now).people.counts.tolist()
    assert counts == [1, 2, 1]


def test_a_store_is_bounded_in_people_and_in_origins():
    store = ShareStore(1000.0, most_components=5)
    for number in range(1, 100):
        store.add(number, {Component(number): np.ones(3)})
        store.forget(number)
    assert sorted(store.totals()) == [Component(number) for number in range(95, 100)]
    assert len(store.versions) <= 11
