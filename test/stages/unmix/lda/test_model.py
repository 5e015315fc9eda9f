import tracemalloc

import numpy as np
import pytest
from scipy import special, stats

from camweave.estimation.assignment import assign
from camweave.stages.unmix.lda.inference import learn
from camweave.stages.unmix.lda.model import Corpus, DirichletCounts, SpatialLda
from camweave.stages.unmix.lda.positions import PositionModel
from camweave.stages.unmix.parameters import DEFAULTS

MEAN_WEIGHT, DEGREES = DEFAULTS.lda.mean_weight, DEFAULTS.lda.degrees_of_freedom


def model_of(corpus, word_prior, **parameters):
    prior = np.full(corpus.counts.shape[1], word_prior)
    return SpatialLda(corpus, prior, DEFAULTS.lda._replace(**parameters))


def draw(rng, frames=30, people=3, words=24, pixels=400):
    """A box on each person in each frame, with some background and a little of the neighbours."""
    appearances = rng.dirichlet(np.full(words, 0.2), people)
    places = rng.uniform(0, (300, 60), (frames, people, 2))
    near = np.exp(-(((places[:, :, None] - places[:, None]) / (12, 30)) ** 2).sum(3))
    shares = np.column_stack([near.reshape(-1, people), np.full(frames * people, 0.4)])
    shares /= shares.sum(1, keepdims=True)
    backgrounds = 0.99 * rng.dirichlet(np.full(words, 0.2), len(shares)) + 0.01 / words
    mixtures = shares[:, :-1] @ appearances + shares[:, -1:] * backgrounds
    counts = np.array([rng.multinomial(pixels, mixture) for mixture in mixtures], float)
    boxes = np.hstack([places.reshape(-1, 2) - (15, 40), np.tile((30, 80), (len(shares), 1))])
    corpus = Corpus(counts, backgrounds, boxes, np.repeat(np.arange(frames), people))
    return corpus, appearances, shares, places


def spatial_terms(boxes, pixels):
    """One person in one frame, by eqs. C.26 to C.35 as they are written."""
    centres = boxes[:, :2] + boxes[:, 2:] / 2
    spreads = np.array([np.diag(sides**2 / 12) for sides in boxes[:, 2:]])
    count, mean = pixels.sum(), np.average(centres, 0, pixels)
    offsets = centres - mean
    scatter = np.einsum("j,jab->ab", pixels, offsets[:, :, None] * offsets[:, None] + spreads)
    weight, degrees, shift = MEAN_WEIGHT + count, DEGREES + count, mean - centres.mean(0)
    scatter += DEGREES * np.median(spreads, 0) + MEAN_WEIGHT * count / weight * np.outer(
        shift, shift
    )
    scale = np.linalg.inv(scatter)
    offsets = centres - (MEAN_WEIGHT * centres.mean(0) + count * mean) / weight
    moments = spreads + offsets[:, :, None] * offsets[:, None]
    squares = 2 / weight + degrees * np.einsum("ab,jab->j", scale, moments)
    log_precision = special.digamma([degrees / 2, (degrees - 1) / 2]).sum()
    return (log_precision + np.log(4 * np.linalg.det(scale)) - squares) / 2 - np.log(2 * np.pi)


def position_evidence(positions, pixels):
    """The log-probability of where the pixels lie, with the Gaussians integrated out."""

    def log_normaliser(q):
        half, determinant = q.degrees_of_freedom / 2, q.scatter_xx * q.scatter_yy - q.scatter_xy**2
        gamma = special.gammaln(half) + special.gammaln(half - 0.5)
        return gamma - half * np.log(determinant / 4) - np.log(q.mean_weight)

    prior, posterior = positions.posterior(0 * pixels), positions.posterior(pixels)
    gain = log_normaliser(posterior) - log_normaliser(prior)
    return gain.sum() - pixels.sum() * np.log(2 * np.pi)


def dirichlet_evidence(counts, prior):
    """The log-probability of a sequence with each row's counts, summed over the rows."""
    posterior = prior + counts
    rows = special.gammaln(prior.sum()) - special.gammaln(posterior.sum(1))
    return rows.sum() + (special.gammaln(posterior) - special.gammaln(prior)).sum()


def evidence_lower_bound(model, factors):
    """Eq. C.2 for these responsibilities and the posteriors that they imply.

    With conjugate posteriors it is the evidence for the expected counts plus the entropy of the
    responsibilities. The background's words enter both, and cancel.
    """
    counts = model.expected_counts(factors)
    entropy = (
        np.sum(model.corpus.counts * np.log(model.normalisers(factors)))
        - np.sum(counts.pixels * np.log(factors.boxes))
        - np.sum(counts.background * np.log(factors.background))
        - np.sum(counts.words * np.log(factors.words))
    )
    mixtures = np.column_stack([counts.pixels, counts.background])
    return (
        entropy
        + dirichlet_evidence(mixtures, np.full(mixtures.shape[1], model.parameters.mixture_prior))
        + dirichlet_evidence(counts.words, model.word_prior)
        + position_evidence(model.positions, counts.pixels)
        + np.sum(counts.background * model.positions.background)
    )


def test_a_step_is_the_papers_update_with_every_responsibility_spelled_out():
    rng = np.random.default_rng(0)
    corpus = draw(rng, frames=1, people=4, words=5)[0]
    before = DirichletCounts(*(rng.uniform(1, 50, shape) for shape in [(4, 2), 4, (2, 5)]))
    words = 0.7 + before.words
    logs = np.empty((4, 3, 5))
    for person in range(2):
        pixels = before.pixels[:, person]
        by_box = special.digamma(0.3 + pixels) + spatial_terms(corpus.boxes, pixels)
        by_word = special.digamma(words[person]) - special.digamma(words[person].sum())
        logs[:, person] = by_box[:, None] + by_word
    window = -stats.multivariate_normal(cov=np.diag([30**2 / 12, 80**2 / 12])).entropy()
    logs[:, 2] = special.digamma(0.3 + before.background)[:, None] + window
    logs[:, 2] += np.log(corpus.backgrounds)
    expected = corpus.counts[:, None] * special.softmax(logs, axis=1)

    after = model_of(corpus, 0.7, mixture_prior=0.3).step(before)

    np.testing.assert_allclose(after.pixels, expected[:, :2].sum(2), atol=1e-6)
    np.testing.assert_allclose(after.background, expected[:, 2].sum(1), atol=1e-6)
    np.testing.assert_allclose(after.words, expected[:, :2].sum(0), atol=1e-6)


def test_the_evidence_for_positions_grows_by_each_pixels_expected_log_density():
    corpus, rng = draw(np.random.default_rng(1), frames=2)[0], np.random.default_rng(2)
    positions, pixels = (
        PositionModel(corpus.boxes, corpus.frames, DEFAULTS.lda),
        rng.uniform(1, 30, (6, 2)),
    )
    more = pixels.copy()
    more[4, 1] += 1e-5
    slope = (position_evidence(positions, more) - position_evidence(positions, pixels)) / 1e-5
    assert slope == pytest.approx(positions.expected_log_density(pixels)[4, 1], abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("mixture_prior", [1e-6, 0.01, 1.0])
def test_the_evidence_lower_bound_never_falls_under_the_full_updates(seed, mixture_prior):
    rng = np.random.default_rng(seed)
    model = model_of(draw(rng, frames=10)[0], 2.0, mixture_prior=mixture_prior, iterations=0)
    counts, bounds = learn(model, 5, rng), []
    for _ in range(60):
        factors = model.responsibilities(counts)
        bounds.append(evidence_lower_bound(model, factors))
        counts = model.expected_counts(factors)
    assert np.diff(bounds).min() > -1e-6
    assert bounds[-1] > bounds[0] + 1000


def test_parameters_are_recovered_from_data_drawn_from_the_model():
    rng = np.random.default_rng(3)
    corpus, appearances, shares, places = draw(rng)
    model = model_of(corpus, 1.0, mixture_prior=0.01, iterations=100)
    counts = learn(model, 3, rng)
    learned = counts.words / counts.words.sum(1, keepdims=True)
    found = assign(2 - np.abs(appearances[:, None] - learned).sum(2))[1]
    assert np.abs(learned[found] - appearances).sum(1).max() < 0.06
    assert np.abs(counts.pixels[:, found] / 400 - shares[:, :-1]).mean() < 0.03
    assert np.abs(counts.background / 400 - shares[:, -1]).mean() < 0.04
    x = model.positions.posterior(counts.pixels).x[:, found] + places[..., 0].mean()
    assert np.abs(x - places[..., 0]).mean() < 2


def test_inference_holds_no_array_of_boxes_by_people_by_words():
    rng = np.random.default_rng(4)
    model = model_of(draw(rng, frames=200, words=216)[0], 1.0, iterations=2)
    tracemalloc.start()
    learn(model, 20, rng)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 600 * 20 * 216 * 8 / 5
