"""How alike two embeddings are, learned from the site's own passages.

An embedding is freed of its camera's bias, centred, damped along the directions in which one person
varies, and scaled to length 1: embeddings one by one, short features on average. That vector is
modelled as

    vector = a * person + sqrt(1 - a^2) * noise

with `person` and `noise` isotropic Gaussians in as many dimensions as the data effectively has.
The loading `a` grows with the embedding's samples, and is much smaller for an outlier, which gives
the heavy tails. With `person` integrated out, the log odds that vectors show one person rather than
one each depend only on the sums of `a * vector / (1 - a^2)`, the information vector, and of
`a^2 / (1 - a^2)`, the precision.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from camweave.core.records import Bools, Embedding, Floats, Ints
from camweave.estimation.similarity import log_likelihood_ratios
from camweave.stages.identify.appearance import projection
from camweave.stages.identify.appearance.nuisance import camera_biases, nuisance_directions
from camweave.stages.identify.parameters import MetricParameters
from camweave.stages.identify.state.rows import ROW, Arrays, Rows


class Appearances(NamedTuple):
    """For many passages or people at once, the weighted mean of each one's embeddings."""

    means: Floats  # (n, d)
    cameras: Floats  # (n, cameras) each camera's share in the mean
    samples: Floats  # (n,) of a typical embedding
    passages: Floats  # (n,) how many are behind the mean

    def take(self, rows: "Ints | Bools") -> "Appearances":
        return Appearances(*(column[rows] for column in self))


class AppearanceMetric(NamedTuple):
    """The fitted model. It scores any number of rows by `project`, and two by `pair_log_odds`."""

    parameters: MetricParameters
    biases: Floats  # (cameras, d), the site's mean included
    directions: Floats  # (k, d) orthonormal
    damping: Floats  # (k,) the share removed along each
    normalises: bool  # whether features are long enough to be scaled one by one
    common: float  # a coordinate added to all: the mean of a few people is not everyone's
    length: float  # root mean square, before scaling
    correlation: float  # a^2 of an embedding with endless samples
    dimensions: float  # that the vectors effectively have

    @staticmethod
    def untrained(parameters: MetricParameters, cameras: int, first: Floats) -> "AppearanceMetric":
        """All that one feature tells: it stands until there are two."""
        size, length = len(first), float(np.linalg.norm(first)) or 1.0
        biases = np.tile(first, (cameras, 1)).astype(np.float32)
        none = np.empty((0, size), np.float32), np.empty(0, np.float32)
        normalises, prior = size >= parameters.embedding_length, parameters.correlation
        return AppearanceMetric(parameters, biases, *none, normalises, length, length, prior, 1.0)

    @property
    def feature_length(self) -> int:
        return int(self.biases.shape[1])

    def summarise(
        self,
        embeddings: Sequence[Embedding],
        cameras: Mapping[str, int],
        into: Appearances,
        row: int,
    ) -> None:
        """Make one appearance of a passage's embeddings. `cameras` gives each one's column."""
        weights = [self._reliability(embedding.samples) for embedding in embeddings]
        into.means[row] = into.cameras[row] = 0
        for embedding, weight in zip(embeddings, weights, strict=True):
            into.means[row] += np.float32(weight / sum(weights)) * embedding.feature
            into.cameras[row, cameras[embedding.camera]] += weight / sum(weights)
        into.samples[row] = sum(embedding.samples for embedding in embeddings)
        into.passages[row] = bool(embeddings)

    def project(self, appearances: Appearances, chosen: Ints, vectors: Floats, rows: Rows) -> None:
        """For the chosen rows, fill in the (n, d + 1) vectors and the ROW's terms."""
        projection.project(self, appearances, chosen, vectors, rows)

    def vectors(self, appearances: Appearances) -> Floats:
        """(n, d + 1)."""
        count, size = appearances.means.shape
        vectors = np.empty((count, size + 1), np.float32)
        self.project(appearances, np.arange(count), vectors, np.zeros(count, ROW))
        return vectors

    def pair_log_odds(self, some: Floats, others: Floats) -> Floats:
        """Rough (some, others) log odds that two vectors show one person; 0 for a zero vector."""
        correlation = min(self.correlation * self.parameters.pair_discount, 0.9)
        means, within = np.float32(correlation) * some, 1 - correlation**2
        log_odds = log_likelihood_ratios(means, others, within, dimensions=self.dimensions)
        blank, other_blank = (np.einsum("ij,ij->i", v, v) == 0 for v in (some, others))
        log_odds[blank] = log_odds[:, other_blank] = 0
        return np.maximum(log_odds, self.parameters.least_pair_log_odds, out=log_odds)

    def fitted(self, seen: Appearances, people: Ints, times: Floats) -> "AppearanceMetric":
        """Learn from passages, given who each is thought to be and its (n, 2) enter and leave."""
        parameters, people = self.parameters, np.unique(people, return_inverse=True)[1]
        biases = camera_biases(seen.means, seen.cameras, people)
        # Whole people are taken, the newest first, so that they bring pairs of their own.
        kept = np.argsort(-people, kind="stable")[: parameters.fitted_passages]
        seen, people, times = seen.take(kept), people[kept], times[kept]
        centred = seen.means - seen.cameras @ biases
        directions, damping = nuisance_directions(centred, people, self.normalises, parameters)
        metric = self._replace(biases=biases, directions=directions, damping=damping)
        same = np.triu(people[:, None] == people, 1)
        at_once = (times[:, None, 0] <= times[:, 1]) & (times[:, None, 1] >= times[:, 0])
        certainty = np.where(at_once, 1.0, parameters.unsure_pair_weight)
        apart = np.triu(people[:, None] != people, 1) * certainty
        return metric._scaled(seen, apart)._calibrated(seen, same, apart)

    def save(self) -> Arrays:
        return {name: np.asarray(getattr(self, name)) for name in self._fields[1:]}

    @staticmethod
    def load(saved: Arrays, parameters: MetricParameters) -> "AppearanceMetric":
        values: dict[str, Any] = {name: a if a.ndim else a.item() for name, a in saved.items()}
        return AppearanceMetric(parameters, **values)

    @property
    def _prior(self) -> tuple[float, float]:
        network = self.feature_length >= self.parameters.network_length
        return self.parameters.network_prior if network else self.parameters.colour_prior

    def _reliability(self, samples: Any) -> Any:
        """From 0 to 1: how much of a person an embedding of so many samples shows."""
        return samples / (samples + self.parameters.half_samples)

    def _scaled(self, seen: Appearances, apart: Floats) -> "AppearanceMetric":
        """Choose `common` so that two different people's vectors are at right angles on average."""
        whitened = self._replace(normalises=False, common=0.0, length=1.0).vectors(seen)
        squares = (whitened * whitened).sum(1)
        variance, pairs = float(squares.mean()), float(apart.sum())
        halves = (squares[:, None] + squares) / 2 - whitened @ whitened.T
        spread = float((apart * halves).sum() / pairs) if pairs else variance
        prior = self._prior[0] * float((seen.means**2).sum(1).mean())
        if self.normalises or not spread:
            trust = pairs / (pairs + 1)
            spread = max(spread, 1e-12) ** trust * (prior or 1.0) ** (1 - trust)
        common = math.sqrt(max(spread - variance, 0))
        return self._replace(common=common, length=math.sqrt(max(spread, variance)))

    def _calibrated(self, seen: Appearances, same: Bools, apart: Floats) -> "AppearanceMetric":
        """Estimate the correlation from pairs of one person, and the dimensions from the others."""
        p, vectors = self.parameters, self.vectors(seen)
        loadings = np.sqrt(self._reliability(seen.samples))
        products, squares = vectors @ vectors.T, (vectors * vectors).sum(1)
        one, other = same.nonzero()
        # A person's pairs are not independent: together they count as their number less one.
        weights = 2 / (same.sum(0) + same.sum(1) + 1)[one]
        similarity = 1 - (squares[one] + squares[other]) / 2 + products[one, other]
        prior = p.embedding_correlation_prior if self.normalises else p.short_correlation_prior
        strength, least = prior
        expected = weights @ (loadings[one] * loadings[other]) + strength
        correlation = max((weights @ similarity + strength * p.correlation) / expected, least)
        variance = (apart * products**2).sum() + p.dimensions_strength / self._prior[1]
        dimensions = (apart.sum() + p.dimensions_strength) / variance
        if self.normalises:
            dimensions = min(dimensions, max(p.dimensions_share * dimensions, p.trusted_dimensions))
        dimensions = np.clip(dimensions, 1, self.feature_length)
        return self._replace(correlation=float(correlation), dimensions=float(dimensions))
