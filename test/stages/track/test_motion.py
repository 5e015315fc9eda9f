import numpy as np
import pytest

from camweave.estimation import kalman
from camweave.stages.track import motion
from camweave.stages.track.mcmc.cover import make_cover
from camweave.stages.track.mcmc.energy import sum_up
from camweave.stages.track.online.scene import new_scene
from camweave.stages.track.rectangles import join, make_rectangles


def test_the_scalar_filter_agrees_with_the_matrix_one_on_uneven_steps():
    times, scene = np.array([0, 0.03, 0.5, 0.6, 1.7]), new_scene(5.0)
    scene["interval"] = 1e-9  # no allowance for the stamps' jitter
    centres = 200 + np.outer(times, [50, 10]) + np.random.default_rng(0).normal(0, 3, (5, 2))
    region = np.array([0.0, 0, 640, 480])
    rectangles = join(
        [
            make_rectangles(time, np.array([[x - 20, y - 50, 40, 100]]), np.ones(1), region)
            for time, (x, y) in zip(times, centres, strict=True)
        ]
    )
    rectangles["column"], rectangles["track"] = range(1, 6), 0
    no_looks, no_anchors = np.zeros((5, 0), np.float32), np.zeros((0, 4, 5))
    cover = make_cover(rectangles, no_looks, np.r_[-1, times], no_anchors, scene, np.ones(6))
    state = np.empty((1, 4, 5))
    sum_up(cover, cover.paths[:1], state, no_looks)

    noise, speed = (100 * scene.noise[:2]) ** 2, (100 * scene.speed[:2]) ** 2
    mean, covariance = np.r_[centres[0], 0, 0][None], np.diag(np.r_[noise, speed])[None]
    for seconds, centre in zip(np.diff(times), centres[1:], strict=True):
        mean, covariance = kalman.predict(mean, covariance, seconds, scene.agility * speed)
        covariance[0, :2, :2] += np.eye(2) * motion.CENTRE_SWAY * 100**2 * seconds
        mean, covariance = kalman.update(mean, covariance, centre[None], np.diag(noise)[None])
    assert state[0, :2, :2].T.ravel() == pytest.approx(mean[0])
    assert state[0, :2, [2, 4]].ravel() == pytest.approx(np.diag(covariance[0]))
