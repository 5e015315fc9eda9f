import itertools
from functools import partial

import numpy as np
import pytest
from scipy import stats
from scipy.special import rel_entr

from camweave.core.errors import InputError
from camweave.stages.identify.offline import exact, factored, last_seen, metropolis
from camweave.stages.identify.offline.paths import PassageEnds, find_paths
from camweave.stages.identify.offline.solve import check_size
from camweave.stages.identify.parameters import DEFAULTS
from passage_tables import (
    Population,
    Visit,
    accuracy,
    ends_of,
    paths_along,
    solved,
    ten_cameras,
    walk,
)


def random_problem(passages, people):
    rng = np.random.default_rng(passages)
    return rng.gamma(1, size=(passages, people)), rng.gamma(0.7, size=(passages, passages + 1))


def by_enumeration(emissions, transitions):
    marginals = np.zeros_like(emissions)
    for labels in itertools.product(range(emissions.shape[1]), repeat=len(emissions)):
        last, chance = {}, 1.0
        for n, label in enumerate(labels):
            chance *= emissions[n, label] * transitions[n, last.get(label, 0)]
            last[label] = n + 1
        marginals[range(len(emissions)), labels] += chance
    return marginals / marginals.sum(1, keepdims=True)


@pytest.mark.parametrize(("passages", "people"), [(1, 2), (4, 1), (7, 2), (6, 3), (5, 4)])
def test_exact_inference_equals_enumeration(passages, people):
    emissions, transitions = random_problem(passages, people)
    filtered = [by_enumeration(emissions[: n + 1], transitions)[-1] for n in range(passages)]
    assert np.allclose(exact.infer(emissions, transitions, backward=False), filtered)
    assert np.allclose(
        exact.infer(emissions, transitions, True), by_enumeration(emissions, transitions)
    )


@pytest.mark.parametrize("backward", [False, True])
def test_the_approximations_are_exact_where_pointers_do_not_matter(backward):
    emissions, _ = random_problem(6, 3)
    for conditional in (False, True):
        found = factored.infer(emissions, np.ones((6, 7)), backward, conditional)
        assert np.allclose(found, emissions / emissions.sum(1, keepdims=True))


@pytest.mark.parametrize("backward", [False, True])
def test_approximation_two_stays_close_to_exact_and_closer_than_approximation_one(backward):
    rng, means, divergences = np.random.default_rng(0), np.array([7, 10.5, 13.5]), []
    for _ in range(8):
        visits = walk(ten_cameras(), Population(3, (12, 12), 60), rng)
        seen = rng.normal(means[[visit.person for visit in visits]], 2)
        emissions = stats.norm.pdf(seen[:, None], means, 2)
        transitions = paths_along(ten_cameras(), 0.1, 1).transitions(ends_of(visits, ten_cameras()))
        truth = exact.infer(emissions, transitions, backward)
        approximate = partial(factored.infer, emissions, transitions, backward)
        divergences.append(
            [rel_entr(truth, approximate(two)).sum(1).mean() for two in (False, True)]
        )
    first, second = np.mean(divergences, axis=0)
    assert second < 0.05
    assert second < first


def test_the_samplers_frequencies_match_the_enumerated_posterior():
    emissions, transitions = random_problem(6, 3)
    frequencies = metropolis.infer(
        emissions, transitions, np.random.default_rng(0), runs=10, steps=60_000
    )
    assert np.abs(frequencies - by_enumeration(emissions, transitions)).max() < 0.04


def corridor(order, travel_times="gaussian"):
    """One way through zones 0, 1 and 2, in 10 s and then 20 s; each camera misses one in five."""
    first = np.zeros((3, 3, 3))
    first[:, 0, 1], first[:, 1, 2] = (1, 10, 10**2 + 4), (1, 20, 20**2 + 5)
    return find_paths(first, 0.2 * first, np.full(3, 0.8), order, travel_times)


def seen_at(times, zones, exclusive=True):
    pairs = np.full((len(times), len(times)), exclusive)
    return PassageEnds(*[np.array(times, float)] * 2, *[np.array(zones)] * 2, pairs)


@pytest.mark.parametrize(
    ("travel_times", "distribution"),
    [
        ("gaussian", stats.norm(30, 3)),
        ("gamma", stats.gamma(100, scale=0.3)),
        ("log-normal", stats.lognorm(np.log(1.01) ** 0.5, scale=30 / 1.01**0.5)),
    ],
)
def test_a_path_past_a_missed_camera_adds_means_and_variances(travel_times, distribution):
    assert distribution.stats() == pytest.approx((30, 9))
    seen = seen_at([0, 34], [0, 2])
    expected = 0.2 * 0.8 * distribution.pdf(34)
    assert corridor(1, travel_times).transitions(seen)[1, 1] == pytest.approx(expected)
    assert corridor(0, travel_times).transitions(seen)[1, 1] < 1e-9


def test_last_seen_tables_tell_look_alikes_apart_by_their_timing():
    emissions = np.array([[1, 1e-6], [1e-6, 1], [1, 1], [1, 1]])
    labels = last_seen.infer(
        emissions, seen_at([0, 6, 10, 16], [0, 0, 1, 1]), corridor(0, "gamma"), 5
    )
    assert labels.argmax(1).tolist() == [0, 1, 0, 1]


def test_exact_inference_on_too_much_is_refused_with_the_reason():
    check_size("exact", 72, 4, DEFAULTS.offline)
    with pytest.raises(InputError, match="100 passages of 5 people would hold more than"):
        check_size("exact", 100, 5, DEFAULTS.offline)


def test_a_step_that_no_path_explains_is_a_stray_unless_the_cameras_exclude_it():
    paths = corridor(0)._replace(stray_odds=0.01)
    stray = pytest.approx(0.01 * paths.first_density)
    assert paths.transitions(seen_at([0, 5], [2, 0]))[1, 1] == stray
    assert paths.transitions(seen_at([0, 0], [2, 0], exclusive=False))[1, 1] == stray
    assert paths.transitions(seen_at([0, 0], [2, 0]))[1, 1] < 1e-20


def scattered(rng, people=3, apart=4.0, size=12, passages=120):
    visits = [Visit(n % people, f"c{rng.integers(4)}", n, n) for n in range(passages)]
    truth = [visit.person for visit in visits]
    return visits, apart * np.eye(size)[truth] + rng.normal(size=(passages, size)), truth


@pytest.mark.parametrize("infer", [None, lambda odds: odds / odds.sum(1, keepdims=True)])
def test_learning_tells_people_apart_better_than_one_embedding_of_each(infer):
    scores = {"none": 0.0, "central": 0.0, "gossip": 0.0}
    for kind, seed in itertools.product(scores, range(3)):
        rng = np.random.default_rng(seed)
        visits, features, truth = scattered(rng)
        scores[kind] += accuracy(truth, solved(visits, features, 3, infer, rng, kind)[0]) / 3
    assert 0.6 < scores["none"] < scores["central"] - 0.05
    assert scores["gossip"] == pytest.approx(scores["central"], abs=0.01)


@pytest.mark.parametrize("features", [np.ones((4, 3)), np.ones((4, 32)), np.eye(2, 3)])
def test_identical_embeddings_and_more_people_than_passages_are_labelled(features):
    visits = [Visit(0, "ab"[n % 2], n, n) for n in range(len(features))]
    found, _ = solved(visits, features, 5, None, np.random.default_rng(0), "gossip")
    assert len(found) == len(features)
    assert set(found) <= set(range(5))
