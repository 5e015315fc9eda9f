"""Cameras whose clocks are off, and walks that could pass for that."""

from dataclasses import replace

import numpy as np

from camweave.stages.sync.parameters import DEFAULTS
from camweave.stages.sync.synchroniser import Synchroniser
from staging import Detector, corner_views, film, milling

FPS = 5


def started_late(frames, offsets):
    """Recordings that begin so many seconds late, each counting from zero; in stamp order."""
    least = min(0, *offsets.values())
    late = (replace(f, time=f.time - offsets.get(f.camera, 0)) for f in frames)
    return sorted((f for f in late if f.time >= least), key=lambda frame: frame.time)


def stamped_early(frames, offsets):
    """The frames still come together."""
    return [replace(f, time=f.time - offsets.get(f.camera, 0)) for f in frames]


def followed(views, frames, parameters=DEFAULTS):
    """Each set of offsets in turn, with the stamp at which it was taken up."""
    synchroniser, history = Synchroniser(views, parameters), [(-np.inf, {})]
    for frame in frames:
        synchroniser.push(frame)
        offsets = {camera: s for camera, s in synchroniser.offsets.items() if s}
        if offsets != history[-1][1]:
            history.append((frame.time, offsets))
    return history[1:]


def filmed(views, paths, error=0.0, seed=0, **detector):
    """The second camera's calibration is off by `error` metres along x."""
    shifts = [(error * (n == 1), 0) for n in range(len(views))]
    films = (
        film([view], paths + shift, Detector(**detector), FPS, seed + 100 * n)
        for n, (view, shift) in enumerate(zip(views, shifts, strict=True))
    )
    return [frame for instant in zip(*films, strict=True) for frame in instant]


def strolling(people, seconds, rng):
    return milling(people, (3.5, 3.0), seconds, FPS, rng)


def standing(seconds, rng):
    spots = rng.uniform(-3, 3, (8, 2))
    return spots + 0.03 * rng.normal(size=(seconds * FPS, *spots.shape))


def in_file(seconds, rng):
    """Along x at one speed, with equal gaps."""
    speed, gap = rng.uniform(0.8, 1.4), rng.uniform(1.0, 3.0)
    starts = gap * np.arange(int(seconds / gap))
    x = speed * (np.arange(seconds * FPS)[:, None] / FPS - starts) - 4
    return np.stack([np.where(abs(x) <= 4, x, np.nan), np.where(abs(x) <= 4, 0, np.nan)], -1)


def circling(seconds, rng):
    people, radius = rng.integers(1, 7), rng.uniform(1.2, 3.0)
    angles = (
        np.arange(seconds * FPS)[:, None] / FPS / radius + 2 * np.pi * np.arange(people) / people
    )
    return radius * np.stack([np.cos(angles), np.sin(angles)], -1)


def in_lanes(seconds, rng):
    """Both ways along a corridor, at random times and speeds."""
    starts, speeds = rng.uniform(0, seconds, seconds // 4), rng.normal(1.3, 0.15, seconds // 4)
    ways = rng.choice([-1, 1], len(starts))
    x = ways * (speeds * (np.arange(seconds * FPS)[:, None] / FPS - starts) - 4)
    paths = np.stack([x, 0 * x + 0.6 * ways + rng.normal(0, 0.2, len(starts))], -1)
    return np.where(abs(x[..., None]) <= 4, paths, np.nan)


def decoy(scene, seconds, seed):
    """Two cameras on one clock, whose calibrations disagree by 0.5 m: their views and frames."""
    views, rng = corner_views(2), np.random.default_rng(seed)
    walk, shared = DECOYS[scene]
    frames = filmed(views, walk(seconds, rng), 0.5, seed)
    if not shared:
        frames[1::2] = filmed(views, walk(seconds, rng), 0.5, seed)[1::2]
    return views, frames


DECOYS = {
    "standing": (standing, True),
    "in file, at equal gaps": (in_file, True),
    "in a circle": (circling, True),
    "along a corridor": (in_lanes, True),
    "different people, strolling": (lambda seconds, rng: strolling(5, seconds, rng), False),
    "different people, along a corridor": (in_lanes, False),
}


def room(count):
    """The site file's entries for `corner_views`."""
    return {
        view.name: {"calibration": {"projection": view.model.projection.tolist()}}
        | {"image_size": list(view.size)}
        for view in corner_views(count)
    }
