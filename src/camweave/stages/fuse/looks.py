"""Appearance as evidence, with its worth learned on the spot.

Features differ in what they say: some are mostly pose, light or camera. So each camera's mean is
taken off, the rest is whitened, and the likelihood ratio is fitted to the matches being made.
"""

from collections.abc import Sequence

import numpy as np

from camweave.core.records import Floats
from camweave.stages.fuse.boxes import Boxes, Offer

_MOST_DIMENSIONS = 128  # longer features are folded, which keeps inner products on average
_SHRINKAGE = 0.2  # of the mean variance, added in every direction before whitening
_MEMORY_BOXES = 20_000.0
_FIRST_WHITENING_BOXES, _MOST_BOXES_BETWEEN_WHITENINGS = 30.0, 2000.0
_MEAN_PRIOR_BOXES = 20.0  # a camera's mean starts as all cameras'
_TRACK_PRIOR_BOXES = 4.0  # a track's mean look starts as everyone's
_PRIOR_PAIRS = 50.0
# Boxes of one person repeat each other's accidents: however many, they are worth only this many.
_MOST_BOXES = 8.0
_WORTH = 0.7
_MOST_NATS = 8.0


class Looks:
    def __init__(self, cameras: int) -> None:
        self.length = 0
        """Of a look; 0 until the first feature comes."""
        self._counts = np.zeros(cameras)
        self._sums, self._scatter = np.zeros((cameras, 0)), np.zeros((0, 0))
        self._whitening = np.zeros((0, 0))
        self._due = _FIRST_WHITENING_BOXES
        self._moments = np.zeros((2, 3))  # of the likeness of others, and of one and the same

    def describe(self, offers: Sequence[Offer], boxes: Boxes) -> tuple[Floats, Floats]:
        """The (m, d) looks of the boxes, each as long as its weight, and those weights."""
        cameras, features = boxes.cameras, [offer.features for offer in offers]
        longest = max((part.shape[1] for part in features), default=0)
        if longest and not self.length:
            self._start(min(longest, _MOST_DIMENSIONS))
        if not longest:
            return np.zeros((len(cameras), self.length)), np.zeros(len(cameras))
        with np.errstate(all="ignore"):
            units = _unit(
                np.concatenate([_fold(part, self.length) for part in features])[boxes.offered]
            )
        weights = np.concatenate([offer.weights for offer in offers])[boxes.offered]
        weights = np.clip(weights, 0, 1) * units.any(1)
        member = (cameras == np.arange(len(self._counts))[:, None]) * weights
        self._counts += member.sum(1)
        self._sums += member @ units
        overall = self._sums.sum(0) / max(self._counts.sum(), 1e-9)
        means = (self._sums + _MEAN_PRIOR_BOXES * overall) / (self._counts + _MEAN_PRIOR_BOXES)[
            :, None
        ]
        centred = units - means[cameras]
        self._scatter += centred.T @ (centred * weights[:, None])
        self._due -= weights.sum()
        if self._due <= 0:
            self._whiten()
        return _unit(centred @ self._whitening) * weights[:, None], weights

    def evidence(self, sums: Floats, counts: Floats, looks: Floats, weights: Floats) -> Floats:
        """The (n, m) log-likelihood ratios that m summed looks are of n tracks' people."""
        pairs, first, second = self._moments.T
        means = first / np.maximum(pairs, 1e-9)
        variance = np.mean(second / np.maximum(pairs, 1e-9) - means**2) + 1e-6
        slope = max(means[1] - means[0], 0) / variance * pairs.min() / (pairs.min() + _PRIOR_PAIRS)
        worth = _WORTH * slope * weights / (1 + weights / _MOST_BOXES)
        known = counts / (counts + _TRACK_PRIOR_BOXES)
        ratios = worth * (_likeness(sums, counts, looks, weights) - means.mean() * known[:, None])
        capped: Floats = _MOST_NATS * np.tanh(ratios / _MOST_NATS)
        return capped

    def learn(self, sums: Floats, counts: Floats, looks: Floats, weights: Floats) -> None:
        """Take in tracks and, row for row, the looks that were just matched to them."""
        likeness = _likeness(sums, counts, looks, weights)
        pairs = (counts > _TRACK_PRIOR_BOXES)[:, None] * weights
        powers = np.array([pairs, pairs * likeness, pairs * likeness**2])
        same = np.trace(powers, axis1=1, axis2=2)
        others = (powers.sum((1, 2)) - same) / max(len(weights) - 1, 1)
        self._moments += others, same
        self._moments *= np.exp(-np.array([others[:1], same[:1]]) / (_MEMORY_BOXES / 10))

    def _start(self, length: int) -> None:
        self.length = length
        self._sums = np.zeros((len(self._counts), length))
        self._scatter, self._whitening = np.zeros((length, length)), np.eye(length)

    def _whiten(self) -> None:
        # The symmetric root turns no axis, so looks from before and after can be summed.
        variances, axes = np.linalg.eigh(self._scatter)
        spreads = np.sqrt(np.abs(variances) + _SHRINKAGE * variances.mean() + 1e-9)
        self._whitening = (axes / spreads) @ axes.T
        total = float(self._counts.sum())
        self._due = min(total / 2, _MOST_BOXES_BETWEEN_WHITENINGS)
        for store in (self._counts, self._sums, self._scatter):
            store *= min(_MEMORY_BOXES / total, 1)


def _likeness(sums: Floats, counts: Floats, looks: Floats, weights: Floats) -> Floats:
    """(n, m): the log ratio of unit Gaussians about each track's mean look and about zero."""
    means = sums / (counts + _TRACK_PRIOR_BOXES)[:, None]
    likeness: Floats = means @ looks.T / np.maximum(weights, 1e-9)
    likeness -= 0.5 * (means**2).sum(1, keepdims=True)
    return likeness


def _fold(features: Floats, length: int) -> Floats:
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
