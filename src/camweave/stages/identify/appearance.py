"""Scores appearance with the models that learning last gave. Nothing is estimated here.

An embedding's vector (see `estimation.embedding_space`) is modelled as

    vector = a * person + sqrt(1 - a^2) * noise

with `person` and `noise` isotropic Gaussians in as many dimensions as the data effectively has.
The loading `a` grows with the embedding's samples and with what is known of its camera's bias. It
is much smaller for an outlier, which gives the heavy tails. With `person` integrated out, the log
odds that vectors show one person rather than one each depend only on the sums of
`a * vector / (1 - a^2)`, the information vector, and of `a^2 / (1 - a^2)`, the precision.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from camweave.core.records import Bias, Bools, Embedding, Floats, Ints, SiteModel
from camweave.estimation.compiled import compiled
from camweave.estimation.embedding_space import prior_model, reliability, to_vectors, weighted
from camweave.stages.identify.parameters import ScoringParameters
from camweave.stages.identify.state.rows import Rows


class Appearances(NamedTuple):
    """For many passages or people at once: a passage's embeddings, or a person's learned model."""

    means: Floats  # (n, d)
    cameras: Floats  # (n, cameras) each camera's share in the mean, where its bias is still in it
    samples: Floats  # (n,) of a typical embedding
    passages: Floats  # (n,) how many the mean is worth

    def take(self, rows: "Ints | Bools") -> "Appearances":
        return Appearances(*(column[rows] for column in self))


class AppearanceScorer:
    """It scores any number of rows by `project`, and two by `pair_log_odds`."""

    def __init__(
        self, cameras: Mapping[str, int], size: int, parameters: ScoringParameters
    ) -> None:
        """`cameras` gives each one's column. `size` is the length of a feature."""
        self.model: SiteModel = prior_model(size, parameters.priors)
        self.offsets = np.zeros((len(cameras), size), np.float32)
        self.doubts = np.ones(len(cameras), np.float32)
        self._cameras, self._parameters = cameras, parameters

    def take(self, model: SiteModel, biases: Mapping[str, Bias]) -> None:
        self.model = model
        for camera, bias in biases.items():
            column = self._cameras[camera]
            self.offsets[column], self.doubts[column] = bias

    def summarise(self, embeddings: Sequence[Embedding], into: Appearances, row: int) -> None:
        """Make one appearance of a passage's embeddings."""
        weights = [reliability(e.samples, self._parameters.priors) for e in embeddings]
        into.means[row] = into.cameras[row] = 0
        for embedding, weight in zip(embeddings, weights, strict=True):
            into.means[row] += np.float32(weight / sum(weights)) * embedding.feature
            into.cameras[row, self._cameras[embedding.camera]] += weight / sum(weights)
        into.samples[row] = sum(embedding.samples for embedding in embeddings)
        into.passages[row] = bool(embeddings)

    def vectors(self, seen: Appearances) -> Floats:
        """(n, d + 1); zero where nothing was seen."""
        vectors = to_vectors(self.model, seen.means - seen.cameras @ self.offsets)
        vectors[seen.passages == 0] = 0
        return vectors

    def project(self, appearances: Appearances, chosen: Ints, vectors: Floats, rows: Rows) -> None:
        """For the chosen rows, fill in the (n, d + 1) vectors and the ROW's terms."""
        seen, model, p = appearances.take(chosen), self.model, self._parameters
        vectors[chosen] = self.vectors(seen)
        correlations = model.correlation * reliability(seen.samples, p.priors)
        if model.normalises:
            # With one camera, its bias is in every embedding alike.
            bias = model.bias_variance / model.spread * (len(self._cameras) > 1)
            correlations /= 1 + bias * (seen.cameras**2 @ self.doubts)
            outliers = (p.glimpse_outlier_share - p.outlier_share) / np.maximum(seen.samples, 1)
            outliers, most = outliers + p.outlier_share, p.most_loading
        else:
            outliers, most = np.full(len(chosen), p.short_outlier_share), p.short_most_loading
        passages = np.minimum(seen.passages, p.most_passages)
        constants = model.normalises, model.common, model.dimensions, p.outlier_loading, most
        _terms(chosen, vectors, rows, correlations, passages, outliers, *constants)

    def pair_log_odds(self, some: Floats, others: Floats) -> Floats:
        """Rough (some, others) log odds that two vectors show one person; 0 for a zero vector."""
        model, p = self.model, self._parameters
        correlation = min(model.correlation * p.pair_discount, 0.9)
        slope = model.dimensions * correlation / (1 - correlation**2)
        side = weighted(model, others)
        own, other = (
            np.einsum("ij,ij->i", a, b) * (slope * correlation / 2)
            for a, b in ((weighted(model, some), some), (side, others))
        )
        # There may be millions of pairs, so they get few passes, in place.
        log_odds: Floats = some @ (side * np.float32(slope)).T
        log_odds -= own[:, None]
        log_odds -= other + model.dimensions / 2 * math.log(1 - correlation**2)
        log_odds[some[:, -1] == 0] = log_odds[:, others[:, -1] == 0] = 0
        return np.maximum(log_odds, p.least_pair_log_odds, out=log_odds)


@compiled(fastmath={"reassoc", "contract"}, error_model="numpy")
def _terms(
    chosen: Ints,
    vectors: Floats,
    rows: Rows,
    correlations: Floats,
    passages: Floats,
    outliers: Floats,
    normalises: bool,
    common: float,
    dimensions: float,
    outlier_loading: float,
    most_loading: float,
) -> None:
    for n, row in enumerate(chosen):
        vector, entry, correlation = vectors[row], rows[row], min(correlations[n], 0.99)
        if normalises:  # as long as a mean of so many unit vectors should be
            vector *= np.float32(math.sqrt(correlation + (1 - correlation) / max(passages[n], 1)))
        square = (vector[:-1] ** 2).sum() + common * vector[-1] ** 2
        states = (1 - outliers[n], 1.0), (outliers[n], outlier_loading)
        for state, (prior, factor) in enumerate(states):
            loading = factor * math.sqrt(correlation) / (1 - outliers[n] * (1 - outlier_loading))
            loading = min(loading, most_loading) * (passages[n] > 0)
            noise = 1 - loading**2
            entry.scale[state] = passages[n] * loading / noise
            entry.precision[state] = passages[n] * loading**2 / noise
            cost = dimensions / 2 * (entry.precision[state] * square + math.log(noise))
            entry.offset[state] = math.log(prior) - cost
