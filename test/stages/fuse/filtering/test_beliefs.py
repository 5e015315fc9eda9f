import numpy as np
import pytest

from camweave.estimation import kalman
from camweave.stages.fuse.filtering.mean_field import GaussianBeliefs
from camweave.stages.fuse.filtering.particles import ParticleBeliefs
from camweave.stages.fuse.parameters import DEFAULTS, FuseParameters, MeanFieldParameters

CAMERAS = 3


def measurements(rng, near):
    """Two people; the second has no box in the first camera."""
    roots = rng.normal(0, 0.1, (2, CAMERAS, 2, 2))
    precision = np.linalg.inv(roots @ roots.swapaxes(2, 3) + 0.01 * np.eye(2))
    points = near[:, None, :, None] + rng.normal(0, 0.1, (2, CAMERAS, 2, 1))
    information = np.concatenate([precision, precision @ points], axis=3)
    information[1, 0] = 0
    return information


def second_step(beliefs):
    """Beliefs with a past, so that every link in time has something to say."""
    rng, start = np.random.default_rng(1), np.array([[0.0, 0, 1, 0], [3, 1, 0, -1]])
    beliefs.add(start, np.tile(np.diag([0.04, 0.04, 0.3, 0.3]), (2, 1, 1)))
    beliefs.update(measurements(rng, start[:, :2]))
    beliefs.predict(0.4)
    return measurements(rng, start[:, :2] + 0.4 * start[:, 2:])


def joint_posterior(beliefs, factors, person):
    """The precision and mean over the central state and every camera's, as one Gaussian."""
    rows = np.flatnonzero(factors.people == person)
    precision, vector = np.zeros((4 + 2 * len(rows),) * 2), np.zeros(4 + 2 * len(rows))
    precision[:4, :4] = np.linalg.inv(beliefs.covariance[person])
    vector[:4] = precision[:4, :4] @ beliefs.mean[person]
    for n, row in enumerate(rows):
        local = np.eye(len(vector))[4 + 2 * n : 6 + 2 * n]
        for pick, weight, target in (
            (local, factors.likelihood, factors.measured[row]),
            (local, factors.own_link, factors.own[row]),
            (local, factors.central_link, factors.central[row]),
            (local - np.eye(len(vector))[:2], factors.potential, np.zeros(2)),
        ):
            precision += pick.T @ weight[row] @ pick
            vector += pick.T @ weight[row] @ target
    return precision, np.linalg.solve(precision, vector)


@pytest.mark.parametrize("person", [0, 1])
def test_the_gaussian_means_are_those_of_the_exact_joint_posterior(person):
    beliefs = GaussianBeliefs(CAMERAS, DEFAULTS)
    information = second_step(beliefs)
    _, exact = joint_posterior(beliefs, beliefs.factors(information), person)
    beliefs.update(information)
    found = np.append(beliefs.mean[person], beliefs.local_mean[person, person:])
    assert found == pytest.approx(exact, abs=1e-9)


def test_the_covariance_is_a_kalman_filters_and_wider_than_mean_fields():
    beliefs = GaussianBeliefs(CAMERAS, DEFAULTS)
    information = second_step(beliefs)
    precision, _ = joint_posterior(beliefs, beliefs.factors(information), 0)
    mean, covariance = beliefs.mean[:1], beliefs.covariance[:1]
    for noise in np.linalg.inv(information[0, :, :, :2]):
        mean, covariance = kalman.update(mean, covariance, mean[:, :2], noise[None])
    beliefs.update(information)
    assert beliefs.covariance[0] == pytest.approx(covariance[0], abs=1e-4)
    assert beliefs.covariance[0, 0, 0] > 1.5 * np.linalg.inv(precision[:4, :4])[0, 0]


def test_many_particles_agree_with_the_closed_form():
    many = FuseParameters(mean_field=MeanFieldParameters(particles=20_000))
    forms = (
        GaussianBeliefs(CAMERAS, DEFAULTS),
        ParticleBeliefs(CAMERAS, np.random.default_rng(0), many),
    )
    for beliefs in forms:
        beliefs.update(second_step(beliefs))
    assert forms[1].mean[:, :2] == pytest.approx(forms[0].mean[:, :2], abs=0.01)
    assert forms[1].mean[:, 2:] == pytest.approx(forms[0].mean[:, 2:], abs=0.05)
    assert forms[1].local_mean == pytest.approx(forms[0].local_mean, abs=0.03)
