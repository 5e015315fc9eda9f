from itertools import permutations

import numpy as np
from scipy.stats import multivariate_normal

from camweave.estimation.assignment import assign
from camweave.estimation.boxes import iou
from camweave.estimation.gaussian import log_density, log_density_diagonal


def test_assignment_equals_enumeration_and_leaves_losing_pairs_unmatched():
    gain = np.random.default_rng(0).normal(size=(5, 5))
    gain[0, 0] = np.nan
    best = max(np.fmax(gain[range(5), order], 0).sum() for order in permutations(range(5)))
    taken = gain[assign(gain)]
    assert np.isclose(taken.sum(), best)
    assert (taken > 0).all()


def test_log_densities_equal_scipys():
    residual, covariance = np.array([0.3, -1.2]), np.array([[2.0, 0.5], [0.5, 1.0]])
    assert np.isclose(
        log_density(residual, covariance), multivariate_normal.logpdf(residual, [0, 0], covariance)
    )
    assert np.isclose(
        log_density_diagonal(residual, np.array([2.0, 3.0])),
        multivariate_normal.logpdf(residual, [0, 0], [2, 3]),
    )


def test_the_log_density_off_the_floor_equals_scipys():
    residual, root = np.array([0.5, -1, 2]), np.random.default_rng(0).normal(size=(3, 3))
    expected = multivariate_normal.logpdf(residual, np.zeros(3), root @ root.T)
    assert np.isclose(log_density(residual, root @ root.T), expected)


def test_iou_of_half_shifted_and_of_separate_boxes():
    boxes = np.array([[5.0, 0, 10, 10], [20, 20, 5, 5]])
    np.testing.assert_allclose(iou(np.array([[0.0, 0, 10, 10]]), boxes), [[1 / 3, 0]])
