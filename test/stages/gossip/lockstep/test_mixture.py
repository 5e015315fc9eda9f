from functools import partial

import numpy as np
import pytest
from sklearn.cluster import KMeans
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture

from camweave.stages.gossip.lockstep import newscast
from camweave.stages.gossip.lockstep.mixture import (
    cluster,
    expectation_maximisation,
    k_means,
    seed_means,
)
from camweave.stages.gossip.lockstep.newscast import averager, exact_average
from camweave.stages.gossip.parameters import MixtureParameters

USUAL = MixtureParameters()


def scattered(seed=0, apart=2.0, dimension=3, nodes=8):
    """Three clusters, their labels, and the points by node. The first node has none."""
    rng = np.random.default_rng(seed)
    labels = rng.integers(3, size=150)
    points = apart * np.eye(3, dimension)[labels] + rng.normal(0, 0.7, (150, dimension))
    return points, labels, np.split(points, [0, *np.sort(rng.integers(150, size=nodes - 2))])


def gossip(**options):
    return partial(newscast.average, rng=np.random.default_rng(0), **options)


def test_averaging_keeps_the_mean_and_leaves_1_over_2_root_e_of_the_variance_a_cycle():
    rng = np.random.default_rng(0)
    values = rng.normal(size=(1000, 20))
    after = newscast.average(values, rng, cycles=10)
    np.testing.assert_allclose(after.mean(0), values.mean(0), atol=1e-12)
    factor = (after.var(0).sum() / values.var(0).sum()) ** 0.1
    assert factor == pytest.approx(1 / (2 * np.sqrt(np.e)), abs=0.015)


def test_averaging_finds_the_mean_of_observations_that_one_node_has_most_of():
    rng = np.random.default_rng(0)
    held = [rng.normal(size=n) for n in (900, 50, 1, *[0] * 47)]
    sums = newscast.average(np.array([(own.sum(), len(own)) for own in held]), rng)
    np.testing.assert_allclose(sums[:, 0] / sums[:, 1], np.concatenate(held).mean(), atol=1e-5)


def test_averaging_crosses_only_between_neighbours():
    after = gossip(neighbours=[[1], [0], [3], [2]])(np.array([0.0, 2, 10, 20]))
    assert after.tolist() == [1, 1, 15, 15]


def test_k_means_assigns_as_scikit_learn_does_from_the_same_start():
    points, _, by_node = scattered()
    nearest = k_means(by_node, np.tile(points[:3], (8, 1, 1)), gossip(), USUAL)
    expected = KMeans(3, init=points[:3], n_init=1, tol=0).fit_predict(points)
    assert np.concatenate(nearest).argmax(1).tolist() == expected.tolist()


@pytest.mark.filterwarnings("ignore:Best performing initialization did not converge")
@pytest.mark.parametrize("kind", ["full", "diag"])
def test_every_nodes_parameters_equal_scikit_learns_from_the_same_start(kind):
    points, _, by_node = scattered()
    start = [np.eye(3)[own.argmax(1)] for own in by_node]
    groups = [points[points.argmax(1) == k] for k in range(3)]
    precisions = [
        np.linalg.inv(np.cov(group.T, bias=True)) if kind == "full" else 1 / group.var(0)
        for group in groups
    ]
    fit = expectation_maximisation(by_node, start, gossip(cycles=40), kind == "diag", USUAL)
    assert 5 < fit.iterations < 100
    oracle = GaussianMixture(
        3,
        covariance_type=kind,
        reg_covar=0,
        tol=0,
        max_iter=fit.iterations - 1,
        weights_init=[len(group) / 150 for group in groups],
        means_init=[group.mean(0) for group in groups],
        precisions_init=precisions,
    ).fit(points)
    for weights, means, covariances in zip(*fit.mixture, strict=True):
        np.testing.assert_allclose(weights, oracle.weights_, atol=1e-7)
        np.testing.assert_allclose(means, oracle.means_, atol=1e-7)
        np.testing.assert_allclose(covariances, oracle.covariances_, atol=1e-7)


@pytest.mark.parametrize("diagonal", [False, True])
def test_a_component_that_collapses_onto_one_point_keeps_its_last_covariance(diagonal):
    points = [np.random.default_rng(0).normal(size=(30, 2)), np.array([[50.0, 50.0]])]
    start = [np.tile([1.0, 0], (30, 1)), np.array([[0, 1.0]])]
    mixture = expectation_maximisation(points, start, gossip(), diagonal, USUAL).mixture
    first = np.concatenate(points).var(0).mean() * (np.ones(2) if diagonal else np.eye(2))
    np.testing.assert_allclose(mixture.covariances[:, 1], [first, first])


def test_all_nodes_agree_on_seeds_that_lie_in_different_clusters():
    _, _, by_node = scattered(apart=100.0)
    seeds = seed_means(by_node, 3, gossip(cycles=40), np.random.default_rng(1), USUAL)
    central = seed_means(by_node, 3, exact_average, np.random.default_rng(1), USUAL)
    np.testing.assert_allclose(seeds, central, atol=1e-3)
    assert sorted(seeds[0].argmax(1)) == [0, 1, 2]


@pytest.mark.parametrize("dimension", [3, 128])
def test_clustering_finds_the_people_by_gossip_as_it_does_centrally(dimension):
    _, labels, by_node = scattered(apart=30.0, dimension=dimension)
    for by_gossip in (True, False):
        rng = np.random.default_rng(0)
        chances = cluster(by_node, 3, averager(by_gossip, rng), rng, USUAL)
        assert adjusted_rand_score(labels, np.concatenate(chances).argmax(1)) == 1


@pytest.mark.parametrize("points", [np.ones((4, 3)), np.eye(2, 3), np.empty((0, 3))])
def test_clustering_survives_identical_points_and_more_people_than_points(points):
    chances = np.concatenate(
        cluster([points, points[:0]], 5, gossip(), np.random.default_rng(0), USUAL)
    )
    np.testing.assert_allclose(chances.sum(1), np.ones(len(points)))
