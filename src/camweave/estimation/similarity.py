"""How alike embeddings are. Each stage brings the spreads that it has learned."""

import numpy as np

from camweave.core.records import Floats


def log_likelihood_ratios(
    means: Floats,
    embeddings: Floats,
    within: "Floats | float" = 1.0,
    population: float = 1.0,
    dimensions: float = 1.0,
) -> Floats:
    """(n, m): each of m embeddings as the person with each of n means, against as anyone.

    Both hypotheses are isotropic Gaussians in so many effective `dimensions`, D:

        D/2 (|e|^2 / population - |e - mean|^2 / within + log(population / within))

    `within` is the expected squared distance from a person's mean, and broadcasts to (n, m).
    `population` is that from zero, so embeddings come centred.
    """
    squares = np.einsum("ij,ij->i", embeddings, embeddings)
    ratios: Floats = means @ (2 * embeddings).T  # the rest is in place, as n m may be millions
    ratios -= np.einsum("ij,ij->i", means, means)[:, None]
    ratios -= squares
    ratios /= within
    ratios += squares / population + np.log(population / within)
    ratios *= dimensions / 2
    return ratios
