import itertools
from collections import Counter

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.stats import multivariate_normal

from camweave.stages.identify.online import sampler
from camweave.stages.identify.online.chains import TOTAL, Chains
from camweave.stages.identify.parameters import DEFAULTS
from camweave.stages.identify.state.rows import ROUTE, ROW
from camweave.stages.identify.travel import densities

LOADINGS, OUTLIER_SHARE = np.array([0.8, 0.3]), 0.3


def small_problem(people, cameras):
    """Five passages, some of them at once or within another, with vectors in two dimensions."""
    rows, rng = np.zeros(6, ROW), np.random.default_rng(1)
    rows["passage"], rows["birth_factor"] = np.arange(6), 1
    rows["enter"]["time"][1:], rows["leave"]["time"][1:] = (0, 9, 10, 14, 30), (2, 21, 12, 16, 32)
    rows["enter"]["zone"][1:] = rows["leave"]["zone"][1:] = cameras
    rows["absence"][1:] = rng.uniform(0.3, 1, 5)
    for row in range(1, 6):
        rows["candidates"][row, : row - 1] = range(1, row)
    vectors = np.pad(rng.normal(0, 0.5**0.5, (5, 2)), ((1, 0), (0, 1))).astype(np.float32)
    noise = 1 - LOADINGS**2
    rows["scale"][1:], rows["precision"][1:] = LOADINGS / noise, LOADINGS**2 / noise
    rows["offset"] = np.log([1 - OUTLIER_SHARE, OUTLIER_SHARE]) - np.log(noise)
    rows["offset"] -= rows["precision"] * (vectors**2).sum(1, keepdims=True)
    routes = np.zeros((2, 2), ROUTE)
    routes["share"][..., 0], routes["log_mean"], routes["log_spread"] = 0.5, np.log(9), 0.5
    routes["stray"], routes["birth_rate"] = 0.3, 0.04
    routes["handover"], routes["handover_spread"], routes["alongside"] = 0.4, 6, 0.5
    routes["exclusive"] = np.eye(2)
    tables = rows, vectors, 0 * vectors, np.zeros(6, TOTAL), np.zeros((6, 2)), routes
    return Chains(*tables, DEFAULTS.gaps, 2.0, 0.0, people)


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
            while late := after.get(chain[-1]):
                origin = max(chain, key=lambda row: rows["leave"]["time"][row])
                odds *= densities.link_odds(chains.routes, chains.gaps, rows[origin], rows[late])
                there = rows[chain][rows["leave"]["time"][chain] >= rows["enter"]["time"][late]]
                odds *= rows["enter"]["zone"][late] not in there["enter"]["zone"]
                chain.append(late)
            odds *= rows["absence"][max(chain, key=lambda row: rows["leave"]["time"][row])]
            odds *= density_of_vectors(chains.vectors[chain, :2])
        posterior[before] = odds
    return {before: odds / sum(posterior.values()) for before, odds in posterior.items()}


@pytest.mark.parametrize("cameras", [(0, 0, 0, 0, 0), (0, 0, 1, 1, 0), (1, 0, 1, 0, 1)])
@pytest.mark.parametrize("people", [99, 2])
def test_frequencies_match_the_enumerated_posterior(people, cameras):
    chains = small_problem(people, cameras)
    posterior = enumerate_posterior(chains)
    uniforms = np.random.default_rng(0).random((20_000, 100, 2))
    samples = sampler.sample(chains, np.arange(1, 6), uniforms, 100, DEFAULTS.sampler)[0][:, 1:]
    counts = Counter(map(tuple, samples.tolist()))
    assert all(posterior[before] > 0 for before in counts)
    assert (
        sum(abs(counts[b] / len(samples) - chance) for b, chance in posterior.items()) / 2 < 0.025
    )


def test_each_density_of_time_integrates_to_one():
    for density in (
        lambda seconds: densities.route_density(seconds, np.log(9), 0.2),
        lambda seconds: densities.stray_density(DEFAULTS.gaps, seconds),
        lambda seconds: densities.resume_density(DEFAULTS.gaps, seconds, np.nan),
        lambda seconds: densities.alongside_density(DEFAULTS.gaps, seconds),
        lambda seconds: sum(densities.handover_density(s, -2, 3) for s in (seconds, -seconds)),
    ):
        assert quad(density, 0, np.inf)[0] == pytest.approx(1, abs=1e-3)
