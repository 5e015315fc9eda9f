"""The smoother alone, on the steps of a plain Kalman filter whose associations are given."""

import numpy as np
import pytest

from camweave.estimation import kalman
from camweave.stages.fuse.appearance import FloorAppearance
from camweave.stages.fuse.cameras.errors import CameraErrors
from camweave.stages.fuse.links import LinkScorer
from camweave.stages.fuse.parameters import DEFAULTS
from camweave.stages.fuse.smoothing.relinking import Relinker
from camweave.stages.fuse.smoothing.smoother import FloorSmoother
from camweave.stages.fuse.tracks import FilterStep, FloorTracks, same_keys, unmatched

STEP, NOISE, MODEL = 0.25, 0.05**2, DEFAULTS.tracks
FIRST = np.diag([NOISE, NOISE, MODEL.speed_variance, MODEL.speed_variance])


def smoothed(instants):
    """Each instant gives the measured position for each of the filter's keys."""
    errors = CameraErrors(1, MODEL.height, DEFAULTS.errors)
    links = LinkScorer(errors, FloorAppearance(1, DEFAULTS.appearance), DEFAULTS.links)
    smoother = FloorSmoother(Relinker(1, links, DEFAULTS), 60.0, DEFAULTS)
    tracks = FloorTracks.blank(0, 1, MODEL)
    for number, points in enumerate(instants):
        measured = FloorTracks.blank(len(points), 1, MODEL)
        measured.keys[:], measured.mean[:, :2] = (
            list(points),
            np.reshape([*points.values()], (-1, 2)),
        )
        measured.covariance[:], measured.log_odds[:] = FIRST, 5.0
        measured.heights[:], measured.height_variances[:] = MODEL.height, 0.01
        tracks.predict(STEP)
        rows, columns = same_keys(tracks.keys, measured.keys)
        state = tracks.mean[rows], tracks.covariance[rows]
        given = measured.mean[columns, :2], measured.covariance[columns, :2, :2]
        tracks.mean[rows], tracks.covariance[rows] = kalman.update(*state, *given)
        tracks = tracks.joined(measured.take(unmatched(len(measured), columns)))
        posteriors = tracks.take(same_keys(measured.keys, tracks.keys)[1])
        sources = np.full((len(measured), 1), -1)
        smoother.push(FilterStep(number * STEP, None, measured, sources, posteriors), {})
    return smoother.flush()


def test_the_positions_are_those_of_the_joint_posterior():
    count, rng = 8, np.random.default_rng(0)
    points = STEP * np.arange(count)[:, None] * (1, 0.5) + rng.normal(0, 0.05, (count, 2))
    _, (process,) = kalman.predict(np.zeros((1, 4)), np.zeros((1, 4, 4)), STEP, MODEL.process_noise)
    states = np.eye(4 * count).reshape(count, 4, -1)
    factors = [(states[0], FIRST, np.append(points[0], [0, 0]))]
    for n in range(1, count):
        factors.append((states[n] - kalman.transition(2, STEP) @ states[n - 1], process, [0] * 4))
        factors.append((states[n, :2], NOISE * np.eye(2), points[n]))
    matrix = sum(pick.T @ np.linalg.solve(noise, pick) for pick, noise, _ in factors)
    vector = sum(pick.T @ np.linalg.solve(noise, value) for pick, noise, value in factors)
    found = [estimate.people.mean for estimate in smoothed([{1: point} for point in points])]
    assert np.ravel(found) == pytest.approx(np.linalg.solve(matrix, vector), abs=1e-9)


def test_a_broken_track_is_joined_and_its_gap_filled():
    instants = [{} if 8 <= n < 12 else {1 + (n >= 12): (STEP * n, 0)} for n in range(20)]
    people = [estimate.people for estimate in smoothed(instants)]
    assert [each.keys.tolist() for each in people] == [[1]] * 20
    assert [each.mean[0, 0] for each in people] == pytest.approx(STEP * np.arange(20), abs=0.05)


def test_a_swap_at_a_crossing_is_undone():
    along = STEP * np.arange(-10, 10)
    instants = [{1 + (x > 0): (x, 0.1), 2 - (x > 0): (-x, -0.1)} for x in along.tolist()]
    answers = smoothed(instants)
    key = answers[0].people.keys[answers[0].people.mean[:, 0].argmin()]
    path = [each.people.mean[each.people.keys == key][0, 0] for each in answers]
    assert path == pytest.approx(along, abs=0.2)
    assert (answers[0].partners[key], answers[-1].partners[key]) == (1, 2)
