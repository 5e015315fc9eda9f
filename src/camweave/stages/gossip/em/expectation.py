"""The E-step: one camera's statistics and bias, from its own embeddings and the site's models."""

from typing import NamedTuple

import numpy as np

from camweave.core.records import Bias, Floats, Ints, SiteModel
from camweave.estimation.embedding_space import (
    memberships,
    reliability,
    to_vectors,
    weighted,
    whitened,
    without_components,
)
from camweave.stages.gossip.em.maximisation import first_guess
from camweave.stages.gossip.em.statistics import Statistics
from camweave.stages.gossip.parameters import EmParameters


class Examples(NamedTuple):
    """One camera's embeddings, and what the site knows of each one's likeliest person."""

    features: Floats  # (n, d) as they came
    samples: Floats  # (n,)
    times: Floats  # (n, 2) enter and leave
    weights: Floats  # (n,) how well each is still remembered
    people: Ints  # (n,) from 0
    shares: Floats  # (n,) the responsibility of that person
    # By person, the count and the sums of their embeddings in other cameras, less bias.
    foreign_counts: Floats  # (k,)
    foreign_sums: Floats  # (k, d)


def expect(seen: Examples, model: SiteModel, bias: Bias, p: EmParameters) -> Statistics:
    """The statistics of these embeddings."""
    features, weights = seen.features - bias.offset, seen.weights.astype(np.float32)
    sums = Statistics(features.shape[1], p)
    sums["count"], sums["sums"] = weights.sum(), weights @ features
    sums["squares"] = sums["whitened_squares"] = weights @ _squares(features)
    if not model.embeddings:
        return sums
    plain = whitened(model, features)
    vectors = without_components(model, plain.copy())
    unscaled = plain[:, :-1] / plain[:, -1:]
    sums["whitened_squares"] = weights @ _squares(unscaled)
    member = _membership(seen)
    counts = (seen.foreign_counts + member.sum(1))[seen.people]
    totals = (seen.foreign_sums + member @ features)[seen.people]
    if len(model.components):
        shares, likelihoods = memberships(model, plain)
        # People count, not their embeddings, or someone who is often seen would be a common look.
        shares *= (weights / np.maximum(counts, 1))[:, None]
        sums["members"], sums["component_sums"] = shares.sum(0), shares.T @ plain[:, :-1]
        sums["log_likelihood"] = weights @ likelihoods
    _add_strangers(sums, seen, unscaled, weighted(model, vectors), vectors, p)
    others = counts - seen.shares
    rows = np.flatnonzero(others > p.least_count / 2)
    means = (totals[rows] - seen.shares[rows, None] * features[rows]) / others[rows, None]
    # A person's embeddings are not independent: together they count as their number less one.
    repeats = (weights * seen.shares * others / (others + 1))[rows]
    _add_scatter(sums, model, features[rows] - means, repeats, others[rows])
    centres, loadings = to_vectors(model, means), np.sqrt(reliability(seen.samples, p.priors))
    if model.normalises:  # as long as a mean of so many unit vectors should be
        correlation = model.correlation * loadings.mean() ** 2
        centres *= np.sqrt(correlation + (1 - correlation) / np.maximum(others[rows, None], 1))
        similarity = np.einsum("ij,ij->i", weighted(model, vectors[rows]), centres)
    else:
        similarity = 1 - _squares((vectors[rows] - centres)[:, :-1]) / (1 + 1 / others[rows])
    sums["similarity"] = repeats @ similarity
    sums["loadings"] = repeats @ loadings[rows] * loadings.mean()
    return sums


def bias_evidence(seen: Examples, model: SiteModel, p: EmParameters) -> Floats:
    """By how much people look otherwise here than elsewhere; or, if unmatched, than everyone.

    Gives (1 + d,): a precision, and the differences weighted by it.
    """
    if not model.embeddings:
        return np.zeros(1 + len(model.mean))
    member = _membership(seen) + np.float32(1e-9)
    counts = member.sum(1)
    weights = member @ seen.weights / counts * np.minimum(counts, 1)
    within = min(model.within, 0.9 * model.spread)
    between, elsewhere = model.spread - within, seen.foreign_counts
    trust = elsewhere * between / (elsewhere * between + within)
    deviations = seen.foreign_sums / np.maximum(elsewhere, 1e-9)[:, None] - model.mean
    residuals = member @ seen.features / counts[:, None] - model.mean - trust[:, None] * deviations
    # However often someone passes, this camera shows them from its own side.
    precisions = weights / (between * (1 - trust) + within * (1 + 1 / np.maximum(counts, 1)) / 2)
    # A bias from one or two people would explain away whatever tells them from those they are
    # taken for, and so confirm any wrong match.
    precisions *= max(len(counts) - 1, 0) / (len(counts) + p.bias_people)
    return np.append(precisions.sum(), precisions @ residuals)


def next_bias(evidence: Floats, model: SiteModel, before: Bias, p: EmParameters) -> Bias:
    """Other cameras move their biases at the same time, so this one goes only part of the way."""
    precision = evidence[0] + 1 / model.bias_variance
    offset = before.offset + p.bias_step * (evidence[1:] / precision - before.offset)
    return Bias(offset.astype(np.float32), float(1 / precision / model.bias_variance))


def add_bias(sums: Statistics, model: SiteModel, bias: Bias) -> None:
    """Let a camera's bias count towards how far cameras differ."""
    sums["cameras"] += 1 - bias.doubt
    sums["biases"] += (1 - bias.doubt) * (
        bias.offset @ bias.offset + bias.doubt * model.bias_variance
    )


def _add_strangers(
    sums: Statistics,
    seen: Examples,
    unscaled: Floats,
    side: Floats,
    vectors: Floats,
    p: EmParameters,
) -> None:
    """Pairs in one camera share its bias, and those who are seen at once are surely two."""
    newest = slice(-p.paired, None)
    times, people, weights = seen.times[newest], seen.people[newest], seen.weights[newest]
    at_once = (times[:, None, 0] <= times[:, 1]) & (times[:, None, 1] >= times[:, 0])
    pairs = np.where(at_once, 1.0, p.unsure_pair_weight) * (people[:, None] != people) * weights / 2
    # Nor are a person's pairs with all others independent.
    pairs /= np.maximum(pairs.sum(1, keepdims=True) / p.most_pairs, 1)
    unscaled, squares = unscaled[newest], _squares(unscaled[newest])
    sums["strangers"] = pairs.sum()
    sums["distances"] = (pairs * ((squares[:, None] + squares) / 2 - unscaled @ unscaled.T)).sum()
    sums["products"] = (pairs * (side[newest] @ vectors[newest].T) ** 2).sum()


def _add_scatter(
    sums: Statistics, model: SiteModel, residuals: Floats, repeats: Floats, others: Floats
) -> None:
    """`residuals` are from the mean of so many `others`, whose own error is allowed for."""
    weights = repeats * others / (others + 1)
    directions = model.directions if len(model.directions) else first_guess(*sums["scatter"].shape)
    sums["repeats"], sums["residuals"] = repeats.sum(), weights @ _squares(residuals)
    sums["scatter"] = (directions @ residuals.T * weights) @ residuals


def _membership(seen: Examples) -> Floats:
    """(k, n) responsibilities."""
    member = np.zeros((len(seen.foreign_counts), len(seen.people)), np.float32)
    member[seen.people, np.arange(len(seen.people))] = seen.shares
    return member


def _squares(vectors: Floats) -> Floats:
    squares: Floats = np.einsum("ij,ij->i", vectors, vectors)
    return squares
