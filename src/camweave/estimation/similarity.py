"""How alike embeddings are. Each stage brings the spreads that it has learned."""

import math

import numpy as np

from camweave.core.records import Floats
from camweave.estimation.compiled import inner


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
    # There may be millions of pairs, so they get few passes, in place and in the input's precision.
    ratios: Floats = means @ embeddings.T
    ratios -= np.einsum("ij,ij->i", means, means)[:, None] / 2
    ratios *= np.asarray(dimensions / within, ratios.dtype)
    own = squares * (1 / population - 1 / within) + np.log(population / within)
    ratios += np.asarray(dimensions / 2 * own, ratios.dtype)
    return ratios


@inner
def distance(a: Floats, b: Floats) -> float:
    """For compiled loops: the distance between two directions; -1 if either vector is zero."""
    product = length_a = length_b = a.dtype.type(0)
    for index in range(len(a)):
        product += a[index] * b[index]
        length_a += a[index] * a[index]
        length_b += b[index] * b[index]
    if not length_a * length_b > 0:
        return -1.0
    return math.sqrt(max(2 - 2 * float(product) / math.sqrt(length_a * length_b), 0.0))
