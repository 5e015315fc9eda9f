import numpy as np
import pytest
from scipy.linalg import block_diag

from camweave.estimation import kalman

TIMES = np.array([0, 0.03, 0.5, 0.6, 1.7])


def random_covariances(rng, count, size):
    root = rng.normal(size=(count, size, size))
    return root @ root.transpose(0, 2, 1) + 0.1 * np.eye(size)


def joint_prior(mean, covariance, process_noise):
    """The states at all TIMES as one Gaussian: velocities are Brownian motions."""

    def flow(time):
        return np.kron([[1, time], [0, 1]], np.eye(len(process_noise)))

    def between(s, t):
        m = min(s, t)
        positions = m * m * (3 * max(s, t) - m) / 6
        brownian = [[positions, m * s - m * m / 2], [m * t - m * m / 2, m]]
        return flow(s) @ covariance @ flow(t).T + np.kron(brownian, np.diag(process_noise))

    means = np.concatenate([flow(time) @ mean for time in TIMES])
    return means, np.block([[between(s, t) for t in TIMES] for s in TIMES])


def solved_directly(prior, measured, noise, step):
    """The state at one step, given the measurements of the first len(measured) steps."""
    (mean, covariance), (steps, rank) = prior, measured.shape
    size = len(mean) // len(TIMES)
    seen = np.kron(np.eye(steps, len(TIMES)), np.eye(rank, size))
    gain = covariance @ seen.T @ np.linalg.inv(seen @ covariance @ seen.T + block_diag(*noise))
    own = slice(step * size, (step + 1) * size)
    mean, covariance = (
        mean + gain @ (measured.ravel() - seen @ mean),
        covariance - gain @ seen @ covariance,
    )
    return mean[own], covariance[own, own]


@pytest.mark.parametrize(("dimensions", "rank"), [(1, 1), (2, 2), (2, 4), (3, 3)])
def test_filter_and_smoother_equal_the_joint_gaussian_solved_directly(dimensions, rank):
    rng = np.random.default_rng(0)
    state = rng.normal(size=(1, 2 * dimensions)), random_covariances(rng, 1, 2 * dimensions)
    process_noise = rng.uniform(0.5, 2, dimensions)
    measured, noise = rng.normal(size=(len(TIMES), rank)), random_covariances(rng, len(TIMES), rank)
    prior = joint_prior(state[0][0], state[1][0], process_noise)

    def check(state, step, known):
        expected = solved_directly(prior, measured[:known], noise[:known], step)
        for ours, theirs in zip(state, expected, strict=True):
            np.testing.assert_allclose(ours[0], theirs, atol=1e-9)

    filtered = []
    for step, seconds in enumerate(np.diff(TIMES, prepend=0)):
        state = kalman.predict(*state, seconds, process_noise)
        state = kalman.update(*state, measured[step, None], noise[step, None])
        check(state, step, step + 1)
        filtered.append(state)
    for step in reversed(range(len(TIMES) - 1)):
        state = kalman.smooth(*filtered[step], *state, TIMES[step + 1] - TIMES[step], process_noise)
        check(state, step, len(TIMES))


def test_a_prediction_moves_the_mean_by_the_transition_matrix():
    mean = np.array([[0, 1, 2, -1]])
    moved, _ = kalman.predict(mean, np.eye(4)[None], 0.5, 2)
    assert moved.tolist() == (mean @ kalman.transition(2, 0.5).T).tolist() == [[1, 0.5, 2, -1]]


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_strided_and_broadcast_batch_equals_its_rows_one_by_one_and_is_left_alone(count):
    rng = np.random.default_rng(0)
    means, later = rng.normal(size=(2, 4, count)).transpose(0, 2, 1)
    covariance, noise = random_covariances(rng, 1, 4), random_covariances(rng, 1, 2)[0]
    process_noise = rng.uniform(0.5, 2, (count, 1))
    for array in (means, later, covariance, noise, process_noise):
        array.flags.writeable = False

    def results(rows):
        return (
            *kalman.predict(means[rows], covariance, 0.4, process_noise[rows]),
            *kalman.update(means[rows], covariance, later[rows, ::2], noise),
            *kalman.smooth(
                means[rows], covariance, later[rows], covariance, 0.4, process_noise[rows]
            ),
        )

    together = results(slice(None))
    assert [part.shape for part in together] == [(count, 4), (count, 4, 4)] * 3
    for row in range(count):
        for whole, alone in zip(together, results([row]), strict=True):
            np.testing.assert_allclose(whole[row], alone[0])
