import numpy as np
import pytest

from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.mcmc.cover import make_cover
from camweave.stages.track.mcmc.energy import final_states
from camweave.stages.track.mcmc.smoothing import smooth
from camweave.stages.track.model.motion import STATE, VALUE
from camweave.stages.track.model.rectangles import join, make_rectangles
from camweave.stages.track.model.scene import new_scene
from camweave.stages.track.parameters import DEFAULTS

TIMES = np.array([0, 0.03, 0.5, 0.6, 1.7])
CENTRES = 200 + np.outer(TIMES, [50, 10]) + np.random.default_rng(0).normal(0, 3, (5, 2))
HEIGHT = 100


@pytest.fixture
def cover():
    """One track on uneven steps, under a model that is exactly Gaussian."""
    scene = new_scene(View("door", (640, 480)), TrackSettings(), DEFAULTS)
    scene["motion"]["jitter_frames"] = scene["smoothing"]["error_seconds"] = 0
    scene["smoothing"]["passes"] = 1
    boxes = np.column_stack([CENTRES - (20, 50), np.tile((40, HEIGHT), (5, 1))])
    rectangles = join(
        [
            make_rectangles(t, box[None], np.ones(1), scene)
            for t, box in zip(TIMES, boxes, strict=True)
        ]
    )
    rectangles["column"], rectangles["track"] = range(1, 6), 0
    embeddings, anchors = np.zeros((5, 0), np.float32), np.zeros(0, STATE)
    return make_cover(rectangles, embeddings, np.r_[-1, TIMES], anchors, scene, np.ones(6))


def regression(scene, axis):
    """The centres' posterior by Gaussian-process regression, with a flat prior on the first."""
    early, late = np.minimum.outer(TIMES, TIMES), np.maximum.outer(TIMES, TIMES)
    manoeuvres = scene["process_noise"] * early**2 * (3 * late - early) / 6
    walk = scene["random_walk"][axis] * early
    prior = 1e7 + HEIGHT**2 * (scene["speed"][axis] ** 2 * (early * late + manoeuvres) + walk)
    gain = prior @ np.linalg.inv(prior + (HEIGHT * scene["noise"][axis]) ** 2 * np.eye(5))
    return gain @ CENTRES[:, axis], np.diag(prior - gain @ prior)


@pytest.mark.parametrize("axis", [0, 1])
def test_the_filter_ends_where_the_whole_track_solved_at_once_does(cover, axis):
    state = np.empty(1, STATE)
    final_states(cover, cover.paths[:1], state, cover.embeddings)
    means, variances = regression(cover.scenes[0], axis)
    assert state["mean"][0, axis, VALUE] == pytest.approx(means[-1])
    assert state["covariance"][0, axis, VALUE, VALUE] == pytest.approx(variances[-1], rel=1e-3)


@pytest.mark.parametrize("axis", [0, 1])
def test_the_smoother_agrees_with_it_throughout(cover, axis):
    smoothed = smooth(cover, cover.paths[:1], cover.states)[0][0, 1:]
    means, variances = regression(cover.scenes[0], axis)
    assert smoothed["mean"][:, axis, VALUE] == pytest.approx(means, abs=0.05)
    assert smoothed["covariance"][:, axis, VALUE, VALUE] == pytest.approx(variances, rel=0.02)
