"""Latent Dirichlet allocation with a position for each person and frame, by variational Bayes.

A box is a bag of words drawn from the people and from its own background. A word's responsibility
(eq. C.42) is a product of a factor for its box and a factor for its word, so the expected counts
come from three matrix products and no boxes x people x words array is ever formed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import digamma, gammaln

from camweave.core.records import Floats, Ints
from camweave.stages.unmix.positions import Positions

# Keeps every product of factors clear of float32's denormals, which are many times slower.
_LOG_FLOOR = -30.0
_BLOCK = 256  # boxes at a time, which stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Bags:
    """Boxes as bags of words. The type of `counts` sets the precision of the inference."""

    counts: Floats  # (n, words)
    backgrounds: Floats  # (n, words) each box's background distribution, above zero throughout
    boxes: Floats  # (n, 4)
    frames: Ints  # (n,) from 0, in any order


@dataclass(frozen=True, eq=False)
class Counts:
    """Expected counts, from which all the variational posteriors follow."""

    pixels: Floats  # (n, people) of each box: eq. C.45
    background: Floats  # (n,) the rest of each box
    words: Floats  # (people, words): eq. C.47

    def keep(self, people: Ints) -> "Counts":
        return Counts(self.pixels[:, people], self.background, self.words[people])


@dataclass(frozen=True, eq=False)
class Factors:
    """The responsibility of person k for word v in box j goes as boxes[j, k] * words[k, v]."""

    boxes: Floats  # (n, people)
    background: Floats  # (n,) times the box's background distribution
    words: Floats  # (people, words)


class Model:
    """The updates of appendix C.

    `word_prior` (words,) or (people, words) and `share_prior` are Dirichlet parameters: the
    paper's eta_0 and alpha_0. Someone whose colours are known has them in their `word_prior`.
    """

    def __init__(self, bags: Bags, word_prior: Floats, share_prior: float) -> None:
        self.bags, self.word_prior, self.share_prior = bags, word_prior, share_prior

    @cached_property
    def positions(self) -> Positions:
        return Positions(self.bags.boxes, self.bags.frames)

    def step(self, counts: Counts, spatial: bool = True) -> Counts:
        """One round of every update."""
        return self.expect(self.factors(counts, spatial))

    def factors(self, counts: Counts, spatial: bool = True) -> Factors:
        """Eq. C.43, without the term for positions unless `spatial`."""
        people = digamma(self.share_prior + counts.pixels)
        background = digamma(self.share_prior + counts.background)
        if spatial:
            people = people + self.positions.expected_log_density(counts.pixels)
            background = background + self.positions.background
        top = np.maximum(people.max(1), background)
        words = self.word_prior + counts.words
        return Factors(
            self._exp(people - top[:, None]),
            self._exp(background - top),
            self._exp(digamma(words) - digamma(words.sum(1, keepdims=True))),
        )

    def expect(self, factors: Factors) -> Counts:
        """Eqs. C.44 to C.47."""
        pixels, background = factors.boxes.copy(), factors.background.copy()
        words = np.zeros_like(factors.words)
        for first in range(0, len(pixels), _BLOCK):
            rows = slice(first, first + _BLOCK)
            ratio = self.normalisers(factors, rows)
            np.divide(self.bags.counts[rows], ratio, out=ratio)
            pixels[rows] *= ratio @ factors.words.T
            background[rows] *= np.einsum("jv,jv->j", ratio, self.bags.backgrounds[rows])
            words += factors.boxes[rows].T @ ratio
        return Counts(pixels, background, words * factors.words)

    def bound(self, factors: Factors) -> float:
        """The lower bound (eq. C.2) for these responsibilities and the posteriors they imply.

        With conjugate posteriors it is the evidence for the expected counts plus the entropy of
        the responsibilities. The background's words enter both, and cancel.
        """
        counts = self.expect(factors)
        entropy = (
            _total(self.bags.counts * np.log(self.normalisers(factors)))
            - _total(counts.pixels * np.log(factors.boxes))
            - _total(counts.background * np.log(factors.background))
            - _total(counts.words * np.log(factors.words))
        )
        shares = np.column_stack([counts.pixels, counts.background])
        return (
            entropy
            + _total(log_evidence(shares, np.full(shares.shape[1], self.share_prior)))
            + _total(log_evidence(counts.words, self.word_prior))
            + self.positions.log_evidence(counts.pixels)
            + _total(counts.background * self.positions.background)
        )

    def normalisers(self, factors: Factors, rows: slice = slice(None)) -> Floats:
        """(n, words) the denominator of eq. C.42."""
        total: Floats = factors.boxes[rows] @ factors.words
        total += factors.background[rows, None] * self.bags.backgrounds[rows]
        return total

    def _exp(self, logs: Floats) -> Floats:
        values: Floats = np.exp(np.maximum(logs, _LOG_FLOOR).astype(self.bags.counts.dtype))
        return values


def log_evidence(counts: Floats, prior: Floats) -> Floats:
    """The log-probability of a sequence with each row's counts, under a Dirichlet prior."""
    posterior = prior + counts.astype(np.float64)
    value: Floats = (gammaln(posterior) - gammaln(prior)).sum(-1)
    value += gammaln(prior.sum(-1)) - gammaln(posterior.sum(-1))
    return value


def _total(values: Floats) -> float:
    return float(values.sum(dtype=np.float64))
