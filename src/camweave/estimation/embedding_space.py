"""The space in which embeddings are compared. Gossip learns it, and association scores in it.

An embedding is freed of its camera's bias, centred, and damped along the directions in which one
person varies. What it has in common with its component of the population is then taken off, so that
a common look is weak evidence. The vector that is left has length 1, and for two strangers the
product of their vectors is 0 on average.

A vector has one more coordinate than a feature, whose square counts `SiteModel.common` times.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from camweave.core.records import Floats, SiteModel
from camweave.estimation.compiled import compiled

_vectorised = compiled(fastmath={"reassoc", "contract"}, error_model="numpy")


class AppearancePriors(NamedTuple):
    """What is assumed until a site has seen people."""

    embedding_length: int = 16  # from here on, only a feature's direction is trusted
    network_length: int = 128  # a shorter embedding is taken for a colour descriptor
    # Half the squared distance between two people in one camera, at unit length; and the
    # dimensions that they differ in.
    colour: tuple[float, float] = (0.2, 12.0)
    network: tuple[float, float] = (0.42, 28.0)
    correlation: float = 0.75  # between noise-free embeddings of one person
    bias_share: float = 0.4  # the variance of a camera's bias, over that between people
    half_samples: float = 0.6  # an embedding of so many samples has half the full correlation


PRIORS = AppearancePriors()


def prior_model(size: int, priors: AppearancePriors = PRIORS) -> SiteModel:
    """All that the length of the features tells. Of short ones, not even their scale is known."""
    spread, dimensions = priors.network if size >= priors.network_length else priors.colour
    normalises, none = size >= priors.embedding_length, np.empty((0, size), np.float32)
    return SiteModel(
        embeddings=0.0,
        mean=np.zeros(size, np.float32),
        directions=none,
        damping=np.empty(0, np.float32),
        components=none,
        log_weights=np.empty(0, np.float32),
        concentration=0.0,
        normalises=normalises,
        common=spread - 1,  # with no mean to take off, what strangers share is taken off here
        spread=spread,
        within=spread * (1 - priors.correlation),
        correlation=priors.correlation * normalises,
        dimensions=min(dimensions, size),
        bias_variance=priors.bias_share * spread,
    )


def reliability(samples: Any, priors: AppearancePriors = PRIORS) -> Any:
    """From 0 to 1: how much of a person an embedding of so many samples shows."""
    return samples / (samples + priors.half_samples)


def weighted(model: SiteModel, vectors: Floats) -> Floats:
    """The vectors as one side of a product: `weighted(model, a) @ b.T`."""
    side = vectors.copy()
    side[:, -1] *= np.float32(model.common)
    return side


def to_vectors(model: SiteModel, features: Floats) -> Floats:
    """(n, d + 1) from (n, d) features without their bias. Short features keep their length."""
    return without_components(model, whitened(model, features))


def whitened(model: SiteModel, features: Floats) -> Floats:
    """The first half of `to_vectors`."""
    centred = np.asarray(features, np.float32) - model.mean
    if len(model.directions):
        centred -= (centred @ model.directions.T * model.damping) @ model.directions
    vectors = np.empty((len(centred), centred.shape[1] + 1), np.float32)
    _scale(centred, model.normalises, model.common, model.spread, vectors)
    return vectors


def without_components(model: SiteModel, vectors: Floats) -> Floats:
    """The second half, in place."""
    if len(model.components):
        _take_off(memberships(model, vectors)[0] @ model.components, model.common, vectors)
    return vectors


def memberships(model: SiteModel, vectors: Floats) -> tuple[Floats, Floats]:
    """For whitened vectors: each component's (n, k) responsibility, and (n,) log likelihoods."""
    scores = vectors[:, :-1] @ model.components.T
    return scores, _normalise(scores, model.components, model.log_weights, model.concentration)


def person_log_odds(
    model: SiteModel, vectors: Floats, centres: Floats, counts: Floats, discount: float = 1.0
) -> Floats:
    """(n, k): each vector as each person, against as a stranger.

    `centres` are the vectors of the people's mean features, each of so many embeddings. A
    person's next vector is Gaussian around a point between their mean and zero.
    """
    correlation = min(model.correlation * discount, 0.99)
    pull = counts * correlation / (1 + (counts - 1) * correlation)
    variance = 1 - pull * correlation
    if model.normalises:  # as long as a mean of so many unit vectors should be
        pull = pull * np.sqrt(correlation + (1 - correlation) / np.maximum(counts, 1))
    side = weighted(model, vectors)
    own = np.einsum("ij,ij->i", side, vectors)[:, None]
    theirs = np.einsum("ij,ij->i", weighted(model, centres), centres)
    distances = own - 2 * pull * (side @ centres.T) + pull**2 * theirs
    log_odds: Floats = model.dimensions / 2 * (own - distances / variance - np.log(variance))
    return log_odds


@_vectorised
def _scale(
    centred: Floats, normalises: bool, common: float, spread: float, vectors: Floats
) -> None:
    for row in range(len(centred)):
        square = _square(centred[row])
        # Without a mean, the prior's figures are those of unit length.
        unit = 1 / math.sqrt(square + 1e-24) if common < 0 else 1.0
        total = square * unit**2 + common if normalises else spread
        factor = 1 / math.sqrt(total + 1e-24)
        for k in range(centred.shape[1]):
            vectors[row, k] = centred[row, k] * np.float32(unit * factor)
        vectors[row, -1] = factor


@_vectorised
def _take_off(shared: Floats, common: float, vectors: Floats) -> None:
    for row in range(len(vectors)):
        vector = vectors[row]
        for k in range(shared.shape[1]):
            vector[k] -= shared[row, k]
        square = _square(vector[:-1]) + common * vector[-1] ** 2
        vector *= np.float32(1 / math.sqrt(square + 1e-24))


@_vectorised
def _normalise(scores: Floats, means: Floats, log_weights: Floats, concentration: float) -> Floats:
    """Turn products with the components into responsibilities, as in a von Mises-Fisher mixture."""
    offsets, likelihoods = log_weights.copy(), np.empty(len(scores))
    for component in range(len(offsets)):
        offsets[component] -= concentration / 2 * _square(means[component])
    for row in range(len(scores)):
        logs = concentration * scores[row] + offsets
        odds = np.exp(logs - logs.max())
        for component in range(len(offsets)):
            scores[row, component] = odds[component] / odds.sum()
        likelihoods[row] = logs.max() + math.log(odds.sum())
    return likelihoods


@_vectorised
def _square(vector: Floats) -> Any:
    total = np.float32(0)
    for value in vector:
        total += value * value
    return total
