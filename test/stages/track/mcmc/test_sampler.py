import itertools

import numpy as np
import pytest
from scipy.stats import chisquare

from camweave.estimation.boxes import iou
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.mcmc import sampler as moves
from camweave.stages.track.mcmc.cover import make_cover
from camweave.stages.track.mcmc.energy import LENGTH, OVERLAP, UNCOVERED, count_terms
from camweave.stages.track.mcmc.sampler import ALL_MOVES, CoverSampler
from camweave.stages.track.model.motion import STATE
from camweave.stages.track.model.rectangles import join, make_rectangles
from camweave.stages.track.model.scene import new_scene
from camweave.stages.track.parameters import DEFAULTS

INTERVAL = 0.14  # at which a frame counts once


def cover_of(counts, rng, weights):
    """Crowded boxes, `counts[0]` of them anchors. A frame's third is one that mean shift made."""
    parts, scene = [], new_scene(View("door", (640, 480)), TrackSettings(), DEFAULTS)
    scene["interval"] = INTERVAL
    for column, count in enumerate(counts):
        boxes = [100, 100, 40, 100] + rng.uniform(-1, 1, (count, 4)) * (9, 4, 3, 5)
        score = rng.uniform(0.2, 1, count)
        part = make_rectangles(column * INTERVAL, boxes, score, scene)
        part["column"], part["occupancy"] = column, 2**49 - 1
        part["source"][2:3] = -1
        parts.append(part)
    parts[0]["track"] = range(counts[0])
    states = np.zeros(counts[0], STATE)
    states["mean"][..., 0] = parts[0]["pose"]
    states["covariance"] = [np.diag([variance, 0.1]) for variance in (9, 9, 0.01, 0.01)]
    embeddings = rng.random((sum(counts), 4), np.float32)
    times = np.arange(len(counts)) * INTERVAL
    return make_cover(join(parts), embeddings, times, states, scene, np.array(weights))


def every_cover(cover):
    """Frame by frame, each rectangle joins a track, starts one or stays out."""
    width = len(cover.times)
    covers = [[(0,) + (-1,) * (width - 1)]]
    for index, column in enumerate(cover.rectangles["column"].tolist()[1:], 1):
        grown = []
        for paths in covers:
            for row, path in enumerate([*paths, (-1,) * width]):
                if path[column] < 0:
                    longer = (*path[:column], index, *path[column + 1 :])
                    grown.append([*paths[:row], longer, *paths[row + 1 :]])
        covers += grown
    return [np.array(paths) for paths in covers]


def key(paths):
    return frozenset(map(tuple, paths.tolist()))


@pytest.fixture(scope="module")
def tiny():
    """A sampler, all of its covers, their places in that list, and their energies."""
    rng = np.random.default_rng(1)
    sampler = CoverSampler(cover_of([1, 1, 3, 1], rng, [0.1, 0.8, 0.6, 0.3, 0.5, 0.06]), rng)
    covers, energies = every_cover(sampler.cover), []
    for paths in covers:
        sampler.restore(paths)
        energies.append(sampler.cover.weights @ sampler.cover.totals)
    return sampler, covers, {key(paths): n for n, paths in enumerate(covers)}, np.array(energies)


def posterior(energies):
    odds = np.exp(energies.min() - energies)
    return odds / odds.sum()


def agreement(visits, chances):
    """The p-value of the visits, with the rare covers pooled."""
    counts, expected = np.bincount(visits, minlength=len(chances)), chances * len(visits)
    pools = np.cumsum(np.minimum(expected, 10)) // 10
    pools = np.unique(np.minimum(pools, pools[-1] - 1), return_inverse=True)[1]
    return chisquare(np.bincount(pools, counts), np.bincount(pools, expected)).pvalue


def test_visit_frequencies_match_the_exact_posterior(tiny):
    sampler, covers, places, energies = tiny
    sampler.restore(covers[0])
    visits = []
    for _ in range(4000):
        sampler.walk(ALL_MOVES, 150)
        visits.append(places[key(sampler.cover.paths[: sampler.count])])
    assert len(covers) == len(places) == 386
    assert agreement(visits, posterior(energies)) > 0.001
    assert agreement(visits, posterior(energies * 1.3)) < 1e-6


@pytest.mark.parametrize(
    "name", ["BIRTH", "EXTENSION", "MERGE", "SWITCH", "DIFFUSION", "SEGMENTATION"]
)
def test_each_move_with_its_reverse_leaves_the_posterior_as_it_is(tiny, name):
    sampler, covers, places, energies = tiny
    move, chances = getattr(moves, name), posterior(energies)
    starts, visits = np.random.default_rng(0).choice(len(covers), 2000, p=chances), []
    for start in starts:
        sampler.restore(covers[start])
        sampler.walk((move, moves.REVERSE[move]), 60)
        visits.append(places[key(sampler.cover.paths[: sampler.count])])
    assert np.mean(starts != visits) > 0.3
    assert agreement(visits, chances) > 0.001


def test_improving_finds_the_most_probable_cover(tiny):
    sampler, covers, _, energies = tiny
    sampler.restore(covers[energies.argmax()])
    sampler.improve(5000, DEFAULTS.search)
    assert key(sampler.cover.paths[: sampler.count]) == key(covers[energies.argmin()])


@pytest.mark.parametrize("seed", range(3))
def test_the_local_energy_equals_the_full_one_after_any_moves(seed):
    rng = np.random.default_rng(seed)
    cover = cover_of([2, 4, 5, 0, 3, 5, 1, 4, 4], rng, [0.3, 1, 1, 0.2, 1, 0.1])
    sampler = CoverSampler(cover, rng)
    for _ in range(20):
        sampler.walk(ALL_MOVES, 200)
        local, tracks = cover.totals.copy(), cover.rectangles["track"].copy()
        assert count_terms(cover) == sampler.count
        assert cover.totals == pytest.approx(local, abs=1e-6)
        assert (cover.rectangles["track"] == tracks).all()
        assert local[[LENGTH, UNCOVERED, OVERLAP]] == pytest.approx(frame_terms(cover), abs=1e-6)


def frame_terms(cover):
    """Length, uncovered foreground and overlap, from their definitions."""
    length = uncovered = overlap = 0.0
    grid = (np.array(list(itertools.product(range(7), repeat=2))) + 0.5) / 7
    for first, end in cover.spans[1:]:
        frame = cover.rectangles[first:end]
        used = frame[frame["track"] >= 0]
        length -= len(used)
        overlap += (np.triu(iou(used["box"], used["box"]), 1) ** 2).sum()
        made = used["box"][used["source"] < 0]
        for region in frame[(frame["track"] < 0) & (frame["source"] >= 0)]:
            offsets = (region["box"][:2] + grid * region["box"][2:])[:, None] - made[:, :2]
            covered = ((offsets >= 0) & (offsets <= made[:, 2:])).all(2).any(1)
            uncovered += region["score"] * (1 - covered.mean() * (region["score"] > 0))
    return length, uncovered, overlap
