"""How alike two looks are, learned from the site's own passages.

A look is freed of its camera's cast, centred, evened out along the directions in which one person
varies, and scaled to length 1: embeddings one by one, short features on average. That vector is
modelled as

    vector = a * person + sqrt(1 - a^2) * noise

with `person` and `noise` isotropic Gaussians in as many dimensions as the data effectively has.
`a` grows with the look's samples. Now and then a look is poor and `a` is much smaller, which gives
the heavy tails. With `person` integrated out, the log odds that looks show one person rather than
one each depend only on the sums of `a * vector / (1 - a^2)` and of `a^2 / (1 - a^2)`.
"""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_matrix

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.identify.projection import HALF_SAMPLES, project
from camweave.stages.identify.rows import ROW, Arrays

_EMBEDDING_DIMENSIONS = 16  # from here on, only a feature's direction is trusted
_NETWORK_DIMENSIONS = 128  # a shorter embedding is taken for a colour descriptor
# Before anything is learned: how alike endless looks of one person are; and for colours and for a
# network's, half the squared distance between two people, and the dimensions that they vary in.
_LIKENESS = 0.75
_COLOURS, _NETWORK = (0.22, 24.0), (0.42, 40.0)
_PRIOR_PAIRS = 4.0
# What the prior likeness is worth, and the least likeness: without one, wrong merges would teach
# that looks do not matter.
_PAIRS_OF_EMBEDDINGS, _PAIRS_OF_SHORT = (4.0, 0.6), (0.3, 0.05)
_CAUTION = 0.5  # on the dimensions of an embedding, as people have look-alikes
# In so few, the Gaussian already makes too much of a chance match between two unit vectors.
_TRUSTED_DIMENSIONS = 12.0
_DIRECTIONS = 48
_SHRINKAGE = 2.0
_LEAST_PAIR_ODDS = -5.0
_PAIRED = 1000  # passages whose pairs are compared


class Sights(NamedTuple):
    """Looks, for many passages or people at once: each is a weighted mean of its looks."""

    means: Floats  # (n, d)
    cameras: Floats  # (n, cameras) each camera's share in the mean
    samples: Floats  # (n,) of a typical look
    passages: Floats  # (n,) how many are behind the mean

    def take(self, rows: "Ints | Bools") -> "Sights":
        return Sights(*(column[rows] for column in self))


class Metric(NamedTuple):
    casts: Floats  # (cameras, d), the site's mean included
    directions: Floats  # (k, d) orthonormal
    damping: Floats  # (k,) the share removed along each
    embeds: bool  # whether features are long enough to be scaled one by one
    shared: float  # a coordinate added to all: the mean of a few people is not everyone's
    length: float  # root mean square, before scaling
    likeness: float  # a^2 of an endless look
    dimensions: float

    @staticmethod
    def untrained(cameras: int, first: Floats) -> "Metric":
        """All that one look tells: it stands until there are two."""
        size = len(first)
        casts = np.tile(first, (cameras, 1)).astype(np.float32)
        none = np.empty((0, size), np.float32), np.empty(0, np.float32)
        length = float(np.linalg.norm(first)) or 1.0
        return Metric(casts, *none, size >= _EMBEDDING_DIMENSIONS, length, length, _LIKENESS, 1.0)

    def vectors(self, sights: Sights) -> Floats:
        """(n, d + 1)."""
        count, size = sights.means.shape
        vectors = np.empty((count, size + 1), np.float32)
        project(self, sights, np.arange(count), vectors, np.zeros(count, ROW))
        return vectors

    def pair_odds(self, some: Floats, others: Floats) -> Floats:
        """Rough (some, others) log odds that two vectors show one person; 0 without a look."""
        alike = min(self.likeness * 0.6, 0.9)
        slope = np.float32(self.dimensions * alike / (1 - alike**2))
        squares = [np.einsum("ij,ij->i", vectors, vectors) for vectors in (some, others)]
        constant = np.log1p(-(alike**2)) * self.dimensions / 4
        costs = [(slope * alike / 2 * square + constant).astype(np.float32) for square in squares]
        odds: Floats = some @ (slope * others).T
        odds -= costs[0][:, None]
        odds -= costs[1]
        odds[squares[0] == 0] = odds[:, squares[1] == 0] = 0
        return np.maximum(odds, _LEAST_PAIR_ODDS, out=odds)

    def fitted(self, sights: Sights, people: Ints, times: Floats) -> "Metric":
        """Learn from passages, given who each is thought to be and its (n, 2) enter and leave."""
        people = np.unique(people, return_inverse=True)[1]
        metric = self._replace(casts=_casts(sights, people))
        # Whole people are taken, the newest first, so that they bring pairs of their own looks.
        kept = np.argsort(-people, kind="stable")[:_PAIRED]
        sights, people, times = sights.take(kept), people[kept], times[kept]
        centred = sights.means - sights.cameras @ metric.casts
        directions, damping = _nuisance(centred, people, self.embeds)
        metric = metric._replace(directions=directions, damping=damping)
        same = np.triu(people[:, None] == people, 1)
        # Only two who were seen at once are certainly two.
        at_once = (times[:, None, 0] <= times[:, 1]) & (times[:, None, 1] >= times[:, 0])
        apart = np.triu(people[:, None] != people, 1) * np.where(at_once, 1.0, 0.1)
        return metric._scaled(sights, apart)._calibrated(sights, same, apart)

    def save(self) -> Arrays:
        return {name: np.asarray(value) for name, value in self._asdict().items()}

    @staticmethod
    def load(saved: Arrays) -> "Metric":
        values: dict[str, Any] = {name: a if a.ndim else a.item() for name, a in saved.items()}
        return Metric(**values)

    @property
    def _prior(self) -> tuple[float, float]:
        return _NETWORK if self.casts.shape[1] >= _NETWORK_DIMENSIONS else _COLOURS

    def _scaled(self, sights: Sights, apart: Floats) -> "Metric":
        """Choose `shared` so that two different people's vectors are at right angles on average."""
        evened = self._replace(embeds=False, shared=0.0, length=1.0).vectors(sights)
        squares = (evened * evened).sum(1)
        variance, pairs = float(squares.mean()), float(apart.sum())
        halves = (squares[:, None] + squares) / 2 - evened @ evened.T
        spread = float((apart * halves).sum() / pairs) if pairs else variance
        prior = self._prior[0] * float((sights.means**2).sum(1).mean())
        if self.embeds or not spread:
            trust = pairs / (pairs + 1)
            spread = max(spread, 1e-12) ** trust * (prior or 1.0) ** (1 - trust)
        shared = math.sqrt(max(spread - variance, 0))
        return self._replace(shared=shared, length=math.sqrt(max(spread, variance)))

    def _calibrated(self, sights: Sights, same: Bools, apart: Floats) -> "Metric":
        vectors, clarity = self.vectors(sights), np.sqrt(telling(sights.samples))
        products, squares = vectors @ vectors.T, (vectors * vectors).sum(1)
        one, other = same.nonzero()
        # A person's pairs are not independent: together they count as their number less one.
        weights = 2 / (same.sum(0) + same.sum(1) + 1)[one]
        alike = 1 - (squares[one] + squares[other]) / 2 + products[one, other]
        prior, least = _PAIRS_OF_EMBEDDINGS if self.embeds else _PAIRS_OF_SHORT
        expected = weights @ (clarity[one] * clarity[other]) + prior
        likeness = max((weights @ alike + prior * _LIKENESS) / expected, least)
        variance = (apart * products**2).sum() + _PRIOR_PAIRS / self._prior[1]
        dimensions = (apart.sum() + _PRIOR_PAIRS) / variance
        if self.embeds:
            dimensions = min(dimensions, max(_CAUTION * dimensions, _TRUSTED_DIMENSIONS))
        dimensions = np.clip(dimensions, 1, self.casts.shape[1])
        return self._replace(likeness=float(likeness), dimensions=float(dimensions))


def stacked(parts: Sequence[Sights]) -> Sights:
    return Sights(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def telling(samples: Any) -> Any:
    """From 0 to 1: how much of a person a look of so many samples shows."""
    return samples / (samples + HALF_SAMPLES)


def _person_means(values: Floats, people: Ints) -> tuple[Floats, Ints]:
    """For each row, the mean over its person's rows, and how many those are."""
    member = csr_matrix((np.ones(len(people), np.float32), (people, np.arange(len(people)))))
    counts = np.bincount(people)[people]
    return (member @ values)[people] / counts[:, None].astype(np.float32), counts


def _casts(sights: Sights, people: Ints) -> Floats:
    """Each camera's mean look, told from who it saw by comparing looks of the same person.

    A ridge regression, whose strength follows from how much more the cameras explain than chance.
    """
    mean = sights.means.mean(0)
    residuals = sights.means - _person_means(sights.means, people)[0]
    design = sights.cameras - _person_means(sights.cameras, people)[0]
    normal, moments = design.T @ design, design.T @ residuals
    freedom, seen = len(people) - len(np.unique(people)), np.diag(normal) > 1e-3
    casts = np.zeros_like(moments)
    if freedom > seen.sum() > 0 and (noise := float((residuals**2).sum()) / freedom):
        explained = ((moments[seen] ** 2).sum(1) / np.diag(normal)[seen]).sum()
        strength = (explained / noise - seen.sum()) / np.trace(normal)
        if strength > 0:
            ridge = (1 / strength + 1) * np.eye(len(normal), dtype=np.float32)
            casts = np.linalg.solve(normal + ridge, moments)
    shifted: Floats = (casts + mean - sights.cameras.mean(0) @ casts).astype(np.float32)
    return shifted


def _nuisance(centred: Floats, people: Ints, embeds: bool) -> tuple[Floats, Floats]:
    """The directions in which a person's looks vary most, and how far to damp each."""
    means, counts = _person_means(centred, people)
    residuals, size = (centred - means)[counts > 1], centred.shape[1]
    freedom = len(people) - len(np.unique(people))
    if freedom < 2 or size < 2 or not residuals.any():
        return np.empty((0, size), np.float32), np.empty(0, np.float32)
    if len(residuals) < size:
        variances, mixes = np.linalg.eigh(residuals @ residuals.T)
        axes = residuals.T @ mixes / np.sqrt(np.maximum(variances, 1e-6 * variances[-1]))
    else:
        variances, axes = np.linalg.eigh(residuals.T @ residuals)
    # Shrinkage towards equal variances; with few pairs, any one of them would stand out.
    floor = variances.sum() * (embeds * _SHRINKAGE / size + _SHRINKAGE / freedom)
    kept = slice(-_DIRECTIONS, None)
    damping = 1 - np.sqrt(floor / (floor + np.maximum(variances[kept], 0)))
    return np.ascontiguousarray(axes[:, kept].T, np.float32), damping.astype(np.float32)
