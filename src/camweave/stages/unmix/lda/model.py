"""The variational updates (appendix C).

Boxes are the documents and people the topics; each box also has a fixed topic for its background.
A responsibility (eq. C.42) is a product of a factor for its box and a factor for its word, so the
expected counts come from three matrix products and no boxes x people x words array is ever formed.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import digamma

from camweave.core.records import Floats, Ints
from camweave.stages.unmix.lda.positions import PositionModel
from camweave.stages.unmix.parameters import LdaParameters

# Keeps every product of factors clear of float32's denormals, which are many times slower.
_LOG_FLOOR = -30.0
_BLOCK = 256  # boxes at a time, which stay in the processor's cache


@dataclass(frozen=True, eq=False)
class Corpus:
    """Boxes as bags of words. The type of `counts` sets the precision of the inference."""

    counts: Floats  # (n, words)
    backgrounds: Floats  # (n, words) each box's background distribution, above zero throughout
    boxes: Floats  # (n, 4)
    frames: Ints  # (n,) from 0, in any order


@dataclass(frozen=True, eq=False)
class DirichletCounts:
    """Expected counts. With the priors, they give all the variational posteriors."""

    pixels: Floats  # (n, people) of each box: eq. C.45
    background: Floats  # (n,) the rest of each box
    words: Floats  # (people, words): eq. C.47


@dataclass(frozen=True, eq=False)
class Responsibilities:
    """In factors: that of person k for word v in box j goes as boxes[j, k] * words[k, v]."""

    boxes: Floats  # (n, people)
    background: Floats  # (n,) times the box's background distribution
    words: Floats  # (people, words)


class SpatialLda:
    """The model of a corpus. `word_prior` (words,) is Dirichlet: the paper's eta_0."""

    def __init__(self, corpus: Corpus, word_prior: Floats, parameters: LdaParameters) -> None:
        self.corpus, self.word_prior, self.parameters = corpus, word_prior, parameters

    @cached_property
    def positions(self) -> PositionModel:
        return PositionModel(self.corpus.boxes, self.corpus.frames, self.parameters)

    def step(self, counts: DirichletCounts, spatial: bool = True) -> DirichletCounts:
        """One round of every update. If `spatial`, it cannot lower the evidence lower bound."""
        return self.expected_counts(self.responsibilities(counts, spatial))

    def responsibilities(self, counts: DirichletCounts, spatial: bool = True) -> Responsibilities:
        """Eq. C.43, without the term for positions unless `spatial`."""
        people = digamma(self.parameters.mixture_prior + counts.pixels)
        background = digamma(self.parameters.mixture_prior + counts.background)
        if spatial:
            people = people + self.positions.expected_log_density(counts.pixels)
            background = background + self.positions.background
        top = np.maximum(people.max(1), background)
        words = self.word_prior + counts.words
        return Responsibilities(
            self._exp(people - top[:, None]),
            self._exp(background - top),
            self._exp(digamma(words) - digamma(words.sum(1, keepdims=True))),
        )

    def expected_counts(self, factors: Responsibilities) -> DirichletCounts:
        """Eqs. C.44 to C.47."""
        pixels, background = factors.boxes.copy(), factors.background.copy()
        words = np.zeros_like(factors.words)
        for first in range(0, len(pixels), _BLOCK):
            rows = slice(first, first + _BLOCK)
            ratio = self.normalisers(factors, rows)
            np.divide(self.corpus.counts[rows], ratio, out=ratio)
            pixels[rows] *= ratio @ factors.words.T
            background[rows] *= np.einsum("jv,jv->j", ratio, self.corpus.backgrounds[rows])
            words += factors.boxes[rows].T @ ratio
        return DirichletCounts(pixels, background, words * factors.words)

    def normalisers(self, factors: Responsibilities, rows: slice = slice(None)) -> Floats:
        """(n, words) the denominator of eq. C.42."""
        total: Floats = factors.boxes[rows] @ factors.words
        total += factors.background[rows, None] * self.corpus.backgrounds[rows]
        return total

    def _exp(self, logs: Floats) -> Floats:
        values: Floats = np.exp(np.maximum(logs, _LOG_FLOOR).astype(self.corpus.counts.dtype))
        return values
