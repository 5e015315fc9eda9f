"""Appearance as evidence, with its weight learned on the spot.

Embeddings differ in what they say: some are mostly pose, light or camera. So each camera's mean is
taken off, the rest is whitened, and the likelihood ratio is fitted to the matches being made.
"""

from collections.abc import Sequence

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.estimation.similarity import log_likelihood_ratios
from camweave.stages.fuse.parameters import WhiteningParameters
from camweave.stages.fuse.tracks import FloorTracks


class FloorAppearance:
    """All that fusion knows of appearance. Its embeddings may be summed, with their weights."""

    def __init__(self, cameras: int, parameters: WhiteningParameters) -> None:
        self.length = 0
        """Of an embedding; 0 until the first one comes."""
        self._parameters = parameters
        self._counts = np.zeros(cameras)
        self._sums, self._scatter = np.zeros((cameras, 0)), np.zeros((0, 0))
        self._whitening = np.zeros((0, 0))
        self._due = parameters.whitening_boxes[0]
        self._moments = np.zeros((2, 3))  # of the similarity of others, and of one and the same

    def embed(
        self, features: Sequence[Floats], rows: Ints, cameras: Ints, weights: Floats
    ) -> tuple[Floats, Floats]:
        """The (m, d) embeddings of m boxes, each as long as its weight, and those weights.

        The boxes are `rows` of the frames' `features` in turn, which may differ in length.
        """
        longest = max((part.shape[1] for part in features), default=0)
        if not longest:
            return np.zeros((len(rows), self.length)), np.zeros(len(rows))
        if not self.length:
            self._start(min(longest, self._parameters.most_dimensions))
        with np.errstate(all="ignore"):
            units = _unit(np.concatenate([_fold(part, self.length) for part in features])[rows])
        weights = np.clip(weights, 0, 1) * units.any(1)
        member = (cameras == np.arange(len(self._counts))[:, None]) * weights
        self._counts += member.sum(1)
        self._sums += member @ units
        overall = self._sums.sum(0) / max(self._counts.sum(), 1e-9)
        prior = self._parameters.camera_prior_boxes
        means = (self._sums + prior * overall) / (self._counts + prior)[:, None]
        centred = units - means[cameras]
        self._scatter += centred.T @ (centred * weights[:, None])
        self._due -= weights.sum()
        if self._due <= 0:
            self._whiten()
        return _unit(centred @ self._whitening) * weights[:, None], weights

    def log_ratios(self, tracks: FloorTracks, embeddings: Floats, weights: Floats) -> Floats:
        """The (n, m) log-likelihood ratios that m summed embeddings are of n tracks' people."""
        if not self.length:
            return np.zeros((len(tracks), len(weights)))
        p, (pairs, first, second) = self._parameters, self._moments.T
        means = first / np.maximum(pairs, 1e-9)
        variance = np.mean(second / np.maximum(pairs, 1e-9) - means**2) + 1e-6
        slope = max(means[1] - means[0], 0) / variance * pairs.min() / (pairs.min() + p.prior_pairs)
        known = tracks.embedding_weights / (tracks.embedding_weights + p.track_prior_boxes)
        ratios = self._similarity(tracks, embeddings, weights) - means.mean() * known[:, None]
        ratios *= p.weight * slope * weights / (1 + weights / p.most_boxes)
        capped: Floats = p.most_log_odds * np.tanh(ratios / p.most_log_odds)
        return capped

    def learn(self, tracks: FloorTracks, embeddings: Floats, weights: Floats) -> None:
        """Take in tracks and, row for row, the embeddings that were just matched to them."""
        if not self.length:
            return
        similarity = self._similarity(tracks, embeddings, weights)
        pairs = (tracks.embedding_weights > self._parameters.track_prior_boxes)[:, None] * weights
        powers = np.array([pairs, pairs * similarity, pairs * similarity**2])
        same = np.trace(powers, axis1=1, axis2=2)
        others = (powers.sum((1, 2)) - same) / max(len(weights) - 1, 1)
        self._moments += others, same
        self._moments *= np.exp(-np.array([others[:1], same[:1]]) / self._parameters.memory_pairs)

    def _similarity(self, tracks: FloorTracks, embeddings: Floats, weights: Floats) -> Floats:
        """(n, m): the log ratio of unit Gaussians about each track's mean and about zero."""
        counts = tracks.embedding_weights + self._parameters.track_prior_boxes
        means = tracks.embeddings / counts[:, None]
        return log_likelihood_ratios(means, embeddings / np.maximum(weights, 1e-9)[:, None])

    def _start(self, length: int) -> None:
        self.length = length
        self._sums = np.zeros((len(self._counts), length))
        self._scatter, self._whitening = np.zeros((length, length)), np.eye(length)

    def _whiten(self) -> None:
        # The symmetric root turns no axis, so embeddings from before and after can be summed.
        variances, axes = np.linalg.eigh(self._scatter)
        spreads = np.sqrt(np.abs(variances) + self._parameters.shrinkage * variances.mean() + 1e-9)
        self._whitening = (axes / spreads) @ axes.T
        total = float(self._counts.sum())
        self._due = min(total / 2, self._parameters.whitening_boxes[1])
        for store in (self._counts, self._sums, self._scatter):
            store *= min(self._parameters.memory_boxes / total, 1)


def _fold(features: Floats, length: int) -> Floats:
    """Summing slices keeps inner products on average."""
    count, given = features.shape
    if given == length:
        return features
    padded = np.zeros((count, -(-given // length), length))
    padded.reshape(count, padded.shape[1] * length)[:, :given] = features
    folded: Floats = padded.sum(1)
    return folded


def _unit(vectors: Floats) -> Floats:
    """Zeros for a vector that is zero or not finite."""
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    usable = np.isfinite(lengths) & (lengths > 0)
    unit: Floats = np.divide(vectors, lengths, out=np.zeros(vectors.shape), where=usable)
    return unit
