"""The EM on embeddings of known make, with true verdicts."""

import numpy as np
import pytest
from scipy.stats import norm

from camweave.core.records import Verdict
from camweave.estimation.embedding_space import (
    memberships,
    person_log_odds,
    prior_model,
    to_vectors,
    whitened,
)
from camweave.stages.gossip.learning import CentralLearning
from camweave.stages.gossip.parameters import DEFAULTS
from gossiping import MEMORY, World, learn, passage_of

CAMERAS = ["a", "b", "c"]
EAGER = DEFAULTS._replace(rounds=DEFAULTS.rounds._replace(growth=0.05))


def learned(world, passages=600, parameters=EAGER):
    return learn(CentralLearning(CAMERAS, 10 * MEMORY, parameters), world.visits(passages))


def bias_error(models, world):
    """As a share of the biases. Only their differences can be told."""
    found, true = (np.array([b[c] for c in CAMERAS]) for b in (offsets(models), world.biases))
    found, true = found - found.mean(0), true - true.mean(0)
    return np.linalg.norm(found - true) / np.linalg.norm(true)


def offsets(models):
    return {camera: bias.offset for camera, bias in models.biases.items()}


@pytest.mark.parametrize("noise", [0.05, 0.15])
def test_the_biases_the_mean_and_the_spreads_are_recovered(noise):
    world = World(CAMERAS, dimension=64, noise=noise)
    models = learned(world)
    assert bias_error(models, world) < 0.2
    assert np.linalg.norm(models.site.mean - world.mean - world.people[1:].mean(0)) < 0.08
    assert models.site.within == pytest.approx(noise, rel=0.25)
    assert models.site.spread == pytest.approx(0.3 + noise, rel=0.2)  # less what is damped


def test_the_directions_in_which_one_person_varies_are_found_and_damped():
    world = World(CAMERAS, dimension=64, pose=0.2)
    site = learned(world).site
    assert np.linalg.svd(site.directions[:2] @ world.pose.T)[1].min() > 0.95
    assert site.damping[:2].min() > 2 * site.damping[2:].max()


def uniformed():
    """Half of the people wear one uniform, and a quarter another."""
    world = World(CAMERAS, dimension=64, people=120)
    uniforms = world.draw(0.3, 2)
    world.people[1:61] = uniforms[0] + world.draw(0.08, 60)
    world.people[61:91] = uniforms[1] + world.draw(0.08, 30)
    return world, learned(world)


def test_the_mixture_parts_two_uniforms_and_explains_them_better_than_one_gaussian():
    world, models = uniformed()
    features = np.array([world.feature("a", person) for person in range(1, 91)])
    shares, likelihoods = memberships(
        models.site, whitened(models.site, features - offsets(models)["a"])
    )
    first, second = shares[:60].mean(0), shares[60:].mean(0)
    assert np.minimum(first, second).sum() < 0.05
    assert likelihoods.mean() > 3


def test_a_common_look_is_weaker_evidence_than_a_rare_one():
    world, models = uniformed()

    def log_odds(site, people):
        """That two embeddings of each of these people show one person."""
        a, b = (
            to_vectors(site, np.array([world.feature(c, p) for p in people]) - offsets(models)[c])
            for c in "ab"
        )
        return np.diag(person_log_odds(site, a, b, np.ones(len(b)))).mean()

    def advantage(site):
        return log_odds(site, range(91, 121)) - log_odds(site, range(61, 91))

    plain = models.site._replace(components=models.site.components[:0])
    assert advantage(models.site) > max(advantage(plain), 0) + 2


def test_a_change_of_light_at_one_camera_is_followed():
    world, em = World(CAMERAS), EAGER.em._replace(held=50, half_life_seconds=1000.0)
    learning = CentralLearning(CAMERAS, 10 * MEMORY, EAGER._replace(em=em))
    before = learn(learning, world.visits(400))
    world.biases["a"] = world.biases["a"] + world.draw(0.2)
    assert bias_error(before, world) > 0.5
    assert bias_error(learn(learning, world.visits(600)), world) < 0.3


def test_a_revised_verdict_replaces_what_the_first_one_put_in():
    world, sites = World(CAMERAS, people=5), []
    visits = [(c, passage_of(p.id, c, p.embeddings[0].feature), v) for c, p, v in world.visits(60)]
    for misled in (True, False):
        learning = CentralLearning(
            CAMERAS, MEMORY, DEFAULTS._replace(rounds=DEFAULTS.rounds._replace(iterations=15))
        )
        learning.observe([passage for _, passage, _ in visits])
        if misled:
            learning.assign([Verdict(p.id, 0.0, 1 + p.id % 5, 1.0) for _, p, _ in visits])
            assert learning.advance(0.0).site.within > 0.25
        learning.assign([Verdict(v.passage, 0.0, v.person, 1.0) for _, _, v in visits])
        sites.append(learning.advance(20.0).site)
    assert sites[0].within == pytest.approx(sites[1].within, rel=0.1)


def test_the_log_odds_of_a_person_are_those_of_the_gaussian_model():
    rng, correlation = np.random.default_rng(0), 0.6
    site = prior_model(3)._replace(common=0.0, spread=3.0, correlation=correlation, dimensions=3.0)
    seen, new = rng.normal(size=(4, 3)), rng.normal(size=(1, 3))
    variance = 1 / (1 / correlation + 4 / (1 - correlation))
    mean, deviation = (
        variance * seen.sum(0) / (1 - correlation),
        np.sqrt(variance + 1 - correlation),
    )
    expected = (norm.logpdf(new, mean, deviation) - norm.logpdf(new)).sum()
    centre = to_vectors(site, seen.mean(0, keepdims=True))
    found = person_log_odds(site, to_vectors(site, new), centre, np.array([4.0]))
    assert found.item() == pytest.approx(expected, abs=1e-4)
