import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal

from camweave.stages.identify.online import sampler
from camweave.stages.identify.parameters import DEFAULTS
from camweave.stages.identify.state.rows import ROUTE, ROW

LOADINGS, OUTLIER_SHARE = np.array([0.8, 0.3]), 0.3


def small_problem(people):
    """Five passages, two of them overlapping, with vectors in two dimensions."""
    rows, rng = np.zeros(6, ROW), np.random.default_rng(1)
    rows["passage"], rows["birth_factor"] = np.arange(6), 1
    rows["enter"]["time"][1:] = 0, 9, 10, 21, 30
    rows["leave"]["time"] = rows["enter"]["time"] + 2
    rows["absence"][1:] = rng.uniform(0.3, 1, 5)
    for row in range(1, 6):
        rows["candidates"][row, : row - 1] = range(1, row)
    vectors = np.vstack([[0, 0], rng.normal(0, 0.5**0.5, (5, 2))]).astype(np.float32)
    noise = 1 - LOADINGS**2
    rows["scale"][1:], rows["precision"][1:] = LOADINGS / noise, LOADINGS**2 / noise
    rows["offset"] = np.log([1 - OUTLIER_SHARE, OUTLIER_SHARE]) - np.log(noise)
    rows["offset"] -= rows["precision"] * (vectors**2).sum(1, keepdims=True)
    routes = np.zeros((1, 1), ROUTE)
    routes["share"][..., 0], routes["log_mean"], routes["log_spread"] = 0.5, np.log(9), 0.5
    routes["stray"], routes["birth_rate"] = 0.3, 0.04
    totals = sampler.empty_totals(6)
    return sampler.Chains(rows, vectors, 0 * vectors, totals, routes, DEFAULTS.gaps, 2.0, people)


def density_of_vectors(vectors):
    """One person's, from the joint Gaussian itself, summed over which vectors are outliers."""
    total = 0
    for outliers in itertools.product((0, 1), repeat=len(vectors)):
        loadings = LOADINGS[list(outliers)]
        covariance = (np.outer(loadings, loadings) + np.diag(1 - loadings**2)) / 2
        prior = np.prod(np.where(outliers, OUTLIER_SHARE, 1 - OUTLIER_SHARE))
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
                odds *= sampler.link_odds(
                    chains.routes, chains.gaps, rows[chain[-2]], rows[chain[-1]]
                )
            odds *= rows["absence"][chain[-1]] * density_of_vectors(chains.vectors[chain])
        posterior[before] = odds
    return {before: odds / sum(posterior.values()) for before, odds in posterior.items()}


@pytest.mark.parametrize("people", [99, 2])
def test_frequencies_match_the_enumerated_posterior(people):
    chains = small_problem(people)
    posterior = enumerate_posterior(chains)
    uniforms = np.random.default_rng(0).random((20_000, 100, 2))
    samples = sampler.sample(chains, np.arange(1, 6), uniforms, 100, DEFAULTS.sampler)[:, 1:]
    counts = Counter(map(tuple, samples.tolist()))
    assert all(posterior[before] > 0 for before in counts)
    assert (
        sum(abs(counts[b] / len(samples) - chance) for b, chance in posterior.items()) / 2 < 0.025
    )


def test_each_density_of_time_integrates_to_one():
    for density in (
        lambda seconds: sampler.route_density(seconds, np.log(9), 0.2),
        lambda seconds: sampler.stray_density(DEFAULTS.gaps, seconds),
        lambda seconds: sampler.resume_density(DEFAULTS.gaps, seconds, np.nan),
    ):
        assert quad(density, 0, np.inf)[0] == pytest.approx(1, abs=1e-3)
