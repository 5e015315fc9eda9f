import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal

from camweave.stages.identify import sampler
from camweave.stages.identify.rows import ROUTE, ROW

STRENGTHS, POOR_SHARE = np.array([0.8, 0.3]), 0.3


def small_problem(people):
    """Five passages, two of them overlapping, with looks in two dimensions."""
    rows, rng = np.zeros(6, ROW), np.random.default_rng(1)
    rows["passage"], rows["rush"] = np.arange(6), 1
    rows["enter"]["time"][1:] = 0, 9, 10, 21, 30
    rows["leave"]["time"] = rows["enter"]["time"] + 2
    rows["absence"][1:] = rng.uniform(0.3, 1, 5)
    for row in range(1, 6):
        rows["candidates"][row, : row - 1] = range(1, row)
    vectors = np.vstack([[0, 0], rng.normal(0, 0.5**0.5, (5, 2))]).astype(np.float32)
    noise = 1 - STRENGTHS**2
    rows["scale"][1:], rows["weight"][1:] = STRENGTHS / noise, STRENGTHS**2 / noise
    rows["offset"] = np.log([1 - POOR_SHARE, POOR_SHARE]) - np.log(noise)
    rows["offset"] -= rows["weight"] * (vectors**2).sum(1, keepdims=True)
    routes = np.zeros((1, 1), ROUTE)
    routes["share"][..., 0], routes["centre"], routes["spread"] = 0.5, np.log(9), 0.5
    routes["stray"], routes["arrivals"] = 0.3, 0.04
    totals = np.zeros((6, 4))
    totals[0, 3] = 1
    return sampler.Chains(rows, vectors, 0 * vectors, totals, routes, 2.0, people)


def density_of_looks(vectors):
    """One person's, from the joint Gaussian itself, summed over which looks are poor."""
    total = 0
    for poor in itertools.product((0, 1), repeat=len(vectors)):
        strengths = STRENGTHS[list(poor)]
        covariance = (np.outer(strengths, strengths) + np.diag(1 - strengths**2)) / 2
        prior = np.prod(np.where(poor, POOR_SHARE, 1 - POOR_SHARE))
        total += prior * np.prod([multivariate_normal.pdf(x, cov=covariance) for x in vectors.T])
    return total


def enumerate_posterior(chains):
    rows, posterior = chains.rows, {}
    for before in itertools.product(*(range(row) for row in range(1, 6))):
        if len(set(before) - {0}) < np.count_nonzero(before) or before.count(0) > chains.people:
            continue
        odds, after = 1.0, {early: late for late, early in enumerate(before, 1)}
        for chain in ([row] for row, early in enumerate(before, 1) if not early):
            while chain[-1] in after:
                chain.append(after[chain[-1]])
                odds *= sampler.link_odds(chains.routes, rows[chain[-2]], rows[chain[-1]])
            odds *= rows["absence"][chain[-1]] * density_of_looks(chains.vectors[chain])
        posterior[before] = odds
    return {before: odds / sum(posterior.values()) for before, odds in posterior.items()}


@pytest.mark.parametrize("people", [99, 2])
def test_frequencies_match_the_enumerated_posterior(people):
    chains = small_problem(people)
    posterior = enumerate_posterior(chains)
    chances = np.random.default_rng(0).random((20_000, 100, 2))
    draws = sampler.sample(chains, np.arange(1, 6), chances, 100)[:, 1:]
    counts = Counter(map(tuple, draws.tolist()))
    assert all(posterior[before] > 0 for before in counts)
    assert sum(abs(counts[b] / len(draws) - chance) for b, chance in posterior.items()) / 2 < 0.025


def test_each_density_of_time_integrates_to_one():
    for density in (
        lambda seconds: sampler.route_density(seconds, np.log(9), 0.2),
        sampler.stray_density,
        lambda seconds: sampler.back_density(seconds, np.nan),
    ):
        assert quad(density, 0, np.inf)[0] == pytest.approx(1, abs=1e-3)
