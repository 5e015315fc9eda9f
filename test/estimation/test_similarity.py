import numpy as np
from scipy.stats import multivariate_normal

from camweave.estimation.similarity import log_likelihood_ratios


def test_the_ratios_are_those_of_two_gaussians():
    rng, d = np.random.default_rng(0), 5
    means, embeddings = rng.normal(size=(3, d)), rng.normal(size=(4, d))
    within, population = rng.uniform(1, 3, (3, 1)), 7.0
    anyone = multivariate_normal(np.zeros(d), population / d).logpdf(embeddings)
    expected = [
        multivariate_normal(mean, spread / d).logpdf(embeddings) - anyone
        for mean, (spread,) in zip(means, within, strict=True)
    ]
    assert np.allclose(log_likelihood_ratios(means, embeddings, within, population, d), expected)
