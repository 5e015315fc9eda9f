"""Du and Piater's experiment: one target on a circle, four sensors, misses and distractors."""

import sys

import numpy as np
from scipy.special import logsumexp, softmax

from camweave.estimation import kalman
from camweave.estimation.boxes import feet
from camweave.estimation.gaussian import log_density
from camweave.stages.fuse.parameters import DEFAULTS
from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
from staging import Detector, as_boxes, corner_views, film, frame_of, fuse, fusion_of, outlines

RUNS, STEPS, FPS, NOISE = 100, 100, 5, 0.03
DISTRACTED = dict(zip(("c0", "c1", "c2", "c3"), (40, 60, 70, 80), strict=True))
DISTRACTORS, DISTRACTED_STEPS = 4, 6
LOST_METRES, FIRST_SCORED = 1.0, 3
PROCESS_NOISE, PARTICLES = DEFAULTS.tracks.process_noise, DEFAULTS.mean_field.particles
VIEWS = {view.name: view for view in corner_views()}
ANGLES = np.linspace(0, 2 * np.pi, STEPS, endpoint=False)
CIRCLE = 3 * np.column_stack([np.cos(ANGLES), np.sin(ANGLES)])
START = np.array([[*CIRCLE[0], 0, 0]]), np.diag([0.04, 0.04, 1, 1])[None]


def record(seed):
    """Distractors look just like the target, start around it and walk off."""
    rng, frames = np.random.default_rng(seed), []
    offsets, velocities = rng.normal(0, 0.4, (DISTRACTORS, 2)), rng.normal(0, 1, (DISTRACTORS, 2))
    detector = Detector(NOISE, missing=0.1, occlusion=False, tracked=False)
    for frame in film(list(VIEWS.values()), CIRCLE[:, None], detector, FPS, seed):
        view, first, boxes = VIEWS[frame.camera], DISTRACTED[frame.camera], frame.boxes
        if 0 <= (age := frame.frame - first) < DISTRACTED_STEPS:
            places = CIRCLE[first - 1] + offsets + velocities * age / FPS
            boxes = np.vstack([boxes, as_boxes(outlines(view, places, [1.75] * DISTRACTORS))])
        frames.append(frame_of(view, frame.frame, frame.time, [0] * len(boxes), boxes))
    return frames


def ours(frames, seed, beliefs):
    """The first track's positions; NaN where it is not reported."""
    instants = fuse(fusion_of(list(VIEWS.values()), seed=seed, beliefs=beliefs), frames)
    return np.array([[*i.positions[i.ids == 1], (np.nan, np.nan)][0] for i in instants])


def on_floor(frames):
    """For each step and sensor, the feet on the floor and their noise."""
    points = []
    for frame in frames:
        model, pixels = VIEWS[frame.camera].model, feet(frame.boxes)
        root = model.floor_jacobian(pixels) * NOISE * frame.boxes[:, 3, None, None]
        points.append((model.to_floor(pixels), root @ root.transpose(0, 2, 1) + 0.01 * np.eye(2)))
    return [points[start : start + len(VIEWS)] for start in range(0, len(points), len(VIEWS))]


def best_sensor(steps, seed):
    """A particle filter that weighs by whichever sensor gives the greatest likelihood."""
    rng, path = np.random.default_rng(seed), []
    particles = rng.multivariate_normal(START[0][0], START[1][0], PARTICLES)
    _, (noise,) = kalman.predict(START[0], 0 * START[1], 1 / FPS, PROCESS_NOISE)
    for sensors in steps:
        fits = [
            logsumexp(log_density(particles[:, None, :2] - points, spread), axis=1)
            for points, spread in sensors
            if len(points)
        ]
        weights = softmax(max(fits, key=logsumexp, default=np.zeros(PARTICLES)))
        path.append(weights @ particles[:, :2])
        particles = rng.choice(particles, PARTICLES, p=weights) @ kalman.transition(2, 1 / FPS).T
        particles += rng.multivariate_normal(np.zeros(4), noise, PARTICLES)
    return np.array(path)


def every_measurement(steps):
    (mean, covariance), path = START, []
    for sensors in steps:
        for points, spreads in sensors:
            for point, spread in zip(points, spreads, strict=True):
                mean, covariance = kalman.update(mean, covariance, point[None], spread[None])
        path.append(mean[0, :2])
        mean, covariance = kalman.predict(mean, covariance, 1 / FPS, PROCESS_NOISE)
    return np.array(path)


def main():
    errors = {}
    for seed in range(RUNS):
        steps = on_floor(frames := record(seed))
        paths = {
            "Gaussian beliefs": ours(frames, seed, "gaussian"),
            "particle beliefs": ours(frames, seed, "particles"),
            "best-sensor particle filter": best_sensor(steps, seed),
            "Kalman filter, every measurement": every_measurement(steps),
        }
        for name, path in paths.items():
            errors.setdefault(name, []).append(np.linalg.norm(path - CIRCLE, axis=1)[FIRST_SCORED:])
    rows = [
        (
            name,
            (~np.less(e, LOST_METRES)).any(1).sum(),
            f"{np.nanmean(e):.3f}",
            f"{np.nanmax(e):.2f}",
        )
        for name, e in errors.items()
    ]
    write_table(
        "fuse_circle.errors", ["method", f"runs lost of {RUNS}", "mean error, m", "worst, m"], rows
    )


if __name__ == "__main__":
    main()
