"""Rooms for fusion: cameras on the walls, people on given paths, and a detector's boxes of them.

Paths are (instants, people, 2) metres, NaN while someone is away.
"""

import itertools
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from camweave.core.records import CameraTracks, Estimates
from camweave.estimation.assignment import assign
from camweave.estimation.boxes import areas, intersections
from camweave.site.settings.fuse import FuseSettings
from camweave.stages.fuse.fusion import Fusion
from camweave.stages.fuse.parameters import DEFAULTS
from making import SIZE, looking, site_of

# A body as rings of points: the radius of each, and its level as a share of the height.
_RINGS = [(0.15, 0.0), (0.27, 0.45), (0.27, 0.8), (0.09, 1.0)]
_BODY = np.array(
    [(r * np.cos(a), r * np.sin(a), z) for r, z in _RINGS for a in np.arange(8) * np.pi / 4]
)


def corner_views(count=4, reach=(7.0, 6.0), height=3.5, focal=450.0):
    """Cameras in the corners of a room about the origin; the first two face each other."""
    corners = np.array([(-1, -1), (1, 1), (1, -1), (-1, 1)])[:count] * reach
    cameras = {
        f"c{n}": {"calibration": looking((*at, height), (0, 0), focal), "image_size": SIZE}
        for n, at in enumerate(corners)
    }
    return list(site_of(cameras).views.values())


def miscalibrated(view, shift=(0, 0), degrees=0, scale=1, mirror=False, about=(0, 0)):
    """The view with a calibration that puts everything elsewhere on the map."""
    cos, sin, change = np.cos(np.radians(degrees)), np.sin(np.radians(degrees)), np.eye(4)
    change[:2, :2] = np.array([[cos, -sin], [sin, cos]]) * (-1 if mirror else 1, 1)
    change[:3, :3] *= scale
    change[:2, 3] = np.add(shift, about) - change[:2, :2] @ about
    projection = view.model.projection @ np.linalg.inv(change)
    return replace(view, model=replace(view.model, projection=projection))


def walk(corners, seconds, fps=5):
    """One person's path through the corners, with the same time for each leg."""
    along = np.linspace(0, len(corners) - 1, round(seconds * fps))
    x, y = (np.interp(along, range(len(corners)), axis) for axis in np.transpose(corners))
    return np.column_stack([x, y])[:, None]


def milling(people, half_size, seconds, fps, rng):
    """People who walk from one random spot to the next, and keep out of each other's way."""
    spots = rng.uniform(-1, 1, (2, people, 2)) * half_size
    (at, goals), velocities, path, step = spots, np.zeros((people, 2)), [], 0.05
    for _ in range(round((seconds + 2) / step)):
        ahead = goals - at
        far = np.linalg.norm(ahead, axis=1, keepdims=True)
        apart = at[:, None] - at
        gaps = np.linalg.norm(apart, axis=2, keepdims=True) + 1e-9
        shoves = (apart / gaps * 4 * np.exp((0.5 - gaps) / 0.12)).sum(1)
        velocities += step * np.clip((0.9 * ahead / far - velocities) / 0.6 + shoves, -4, 4)
        at = at + step * velocities
        goals = np.where(far < 0.5, rng.uniform(-1, 1, (people, 2)) * half_size, goals)
        path.append(at)
    return np.array(path[round(2 / step) :: round(1 / fps / step)])


@dataclass
class Detector:
    """Errors are shares of a box's height, and last from frame to frame as a real one's do."""

    noise: float = 0.02
    missing: float = 0.05
    occlusion: bool = True
    false_alarms: float = 0.0  # a frame
    tracked: bool = True  # or every box is a new track


def film(views, paths, detector=None, fps=5, seed=0):
    """Every camera's frames, in time order. A tracked person's box track is their column + 1."""
    detector, rng = detector or Detector(), np.random.default_rng(seed)
    people = paths.shape[1]
    heights = rng.normal(1.75, 0.07, people)
    errors = rng.normal(size=(len(views), people, 4))
    kept, fresh, frames = np.exp(-1 / fps / 0.3), itertools.count(10**6), []
    for number, positions in enumerate(paths):
        errors = kept * errors + np.sqrt(1 - kept**2) * rng.normal(size=errors.shape)
        for view, error in zip(views, errors, strict=True):
            rows, boxes, scores = _detect(view, positions, heights, error, detector, rng)
            ids = [row + 1 if detector.tracked and row < people else next(fresh) for row in rows]
            frames.append(frame_of(view, number + 1, number / fps, ids, boxes, scores))
    return frames


def frame_of(view, number, time, ids, boxes, scores=None):
    count = len(ids)
    scores = np.full(count, 0.9) if scores is None else scores
    columns = np.array(ids, np.int64), np.reshape(boxes, (count, 4)), scores, np.arange(count)
    blank = np.zeros((count, 0)), np.zeros(count)
    return CameraTracks(view.name, number, time, view.size, *columns, *blank)


def outlines(view, positions, heights):
    """The left, top, right and bottom of each person's box."""
    points = _BODY * np.column_stack([np.ones((len(heights), 2)), heights])[:, None]
    points[..., :2] += np.asarray(positions)[:, None]
    pixels = view.model.to_pixels(points.reshape(-1, 3)).reshape(-1, len(_BODY), 2)
    return np.hstack([pixels.min(1), pixels.max(1)])


def as_boxes(corners):
    return np.hstack([corners[:, :2], corners[:, 2:] - corners[:, :2]])


def _detect(view, positions, heights, errors, detector, rng):
    false = rng.poisson(detector.false_alarms)
    low, high = np.nanmin([*positions, (-1, -1)], 0), np.nanmax([*positions, (1, 1)], 0)
    positions = np.vstack([positions, rng.uniform(low, high, (false, 2))])
    corners = outlines(view, positions, np.append(heights, rng.normal(1.6, 0.3, false)))
    real = np.arange(len(positions)) < len(heights)
    whole, ranges = as_boxes(corners), np.linalg.norm(positions - view.model.position[:2], axis=1)
    covers = np.nan_to_num(intersections(whole, whole) / areas(whole)[:, None])
    clear = np.prod(1 - covers * (real & (ranges < ranges[:, None]) & detector.occlusion), axis=1)
    chances = (1 - detector.missing) * np.clip(0.25 + 1.5 * clear, 0, 1)
    corners[real] += errors * (detector.noise * (2 - clear) * whole[:, 3])[real, None]
    boxes = as_boxes(np.clip(corners, 0, view.size * 2))
    framed = (areas(boxes) > 0.4 * areas(whole)) & (boxes[:, 2] > 1)
    rows = np.flatnonzero(framed & (rng.random(len(boxes)) < chances))
    scores = np.where(real, 0.45 + 0.5 * clear, rng.uniform(0.2, 0.7, len(real)))
    return rows.tolist(), boxes[rows], scores[rows]


def fusion_of(views, smoothing=False, area=None, seed=0, parameters=DEFAULTS, **settings):
    given = FuseSettings(**settings), itertools.count(1), np.random.default_rng(seed)
    return Fusion("room", views, area, *given, smoothing, parameters)


def feed(fusion, frame, smoothed=None):
    """Push a frame and, at once, its smoothed form, which by default is the same."""
    filtered = fusion.push(frame)
    fusion.revise(frame if smoothed is None else smoothed)
    return Estimates(filtered, fusion.smooth(frame.time))


def estimates(fusion, frames, smoothed=None):
    """Every instant of both answers."""
    pairs = zip(frames, smoothed or frames, strict=True)
    steps = [*(feed(fusion, *pair) for pair in pairs), fusion.flush()]
    return Estimates(
        [instant for step in steps for instant in step.filtered],
        [instant for step in steps for instant in step.smoothed],
    )


def fuse(fusion, frames):
    """The last word on every instant: smoothed, if the fusion smooths."""
    both = estimates(fusion, frames)
    return both.smoothed or both.filtered


def ids_of(instants):
    return {track for instant in instants for track in instant.ids.tolist()}


def placed_ids(instants):
    """Of those who ever have a floor position."""
    return {track for i in instants for track in i.ids[np.isfinite(i.positions[:, 0])].tolist()}


def on_floor(instants):
    """The instants without the people who have no floor position."""
    names = "ids", "positions", "velocities", "covariances"
    return [
        replace(i, **{name: getattr(i, name)[np.isfinite(i.positions[:, 0])] for name in names})
        for i in instants
    ]


def judge(instants, paths, gate=1.0):
    """IDF1 in per cent, mean error in metres, and the share of 95% ellipses that hold the truth."""
    shared, errors, held, instants = Counter(), [], [], on_floor(instants)
    for instant, truth in zip(instants, paths, strict=True):
        gaps = truth[:, None] - instant.positions
        distances = np.linalg.norm(gaps, axis=2)
        people, rows = np.nonzero(distances < gate)
        shared.update(zip(people.tolist(), instant.ids[rows].tolist(), strict=True))
        for person, row in zip(*assign(gate - distances), strict=True):
            gap = gaps[person, row]
            errors.append(distances[person, row])
            held.append(gap @ np.linalg.solve(instant.covariances[row], gap) < 5.991)
    table = np.array([[shared[p, i] for i in ids_of(instants)] for p in range(paths.shape[1])])
    total = np.isfinite(paths[..., 0]).sum() + sum(len(instant.ids) for instant in instants)
    idf1 = 200 * table[assign(table)].sum() / total
    return idf1, np.mean(errors or np.nan), np.mean(held or np.nan)
