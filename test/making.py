"""Records and sites for tests, with everything that a test does not care about filled in."""

import csv
import subprocess
import sys
from pathlib import Path

import numpy as np

from camweave.core.records import CameraTracks, PlaceTracks, Sighting
from camweave.site.settings.site import SiteSettings
from camweave.site.site import Site

SIZE = 640, 480


def looking(eye, at, focal=500.0):
    """The calibration of a level camera at `eye` that points at the floor point `at`."""
    forward = np.array([*at, 0.0]) - eye
    forward /= np.linalg.norm(forward)
    right = np.cross(forward, [0, 0, 1])
    right /= np.linalg.norm(right)
    rotation = np.array([right, np.cross(forward, right), forward])
    matrix = [[focal, 0, SIZE[0] / 2], [0, focal, SIZE[1] / 2], [0, 0, 1]]
    return {"K": matrix, "R": rotation.tolist(), "t": (-rotation @ eye).tolist()}


def site_of(cameras, **settings):
    return Site(Path("site.yaml"), SiteSettings.model_validate({"cameras": cameras, **settings}))


def node_arguments(site, folder):
    """For `python -m camweave.ros`, as a launcher gives them. The state is kept in `folder`."""
    from camweave.ros.launch.job import Job
    from camweave.ros.launch.settle import hand_over

    job = hand_over(site, Job(site=site.path, state=folder), folder)
    return "--ros-args", *job.arguments(), "--"


def box_of(view, position, height=1.75):
    """The box of an upright person."""
    foot, head = view.model.to_pixels(np.array([[*position, 0], [*position, height]]))
    tall = foot[1] - head[1]
    return [foot[0] - 0.18 * tall, head[1], 0.36 * tall, tall]


def camera_tracks(camera, frame, time, ids=()):
    n = len(ids)
    boxes = np.array([[100.0 * row, 50, 40, 100] for row in range(n)]).reshape(n, 4)
    columns = np.array(ids, np.int64), boxes, np.ones(n), np.arange(n), np.zeros((n, 0))
    return CameraTracks(camera, frame, time, SIZE, *columns, np.zeros(n))


def place_tracks(frame, owners, camera="door"):
    """An instant at 10 Hz in which box `i` belongs to `owners[i]`, who stands at x = i."""
    time, ids = frame / 10, np.array(owners, np.int64)
    tracks = camera_tracks(camera, frame, time, range(1, len(ids) + 1))
    rows = np.flatnonzero(ids)
    positions = np.column_stack([rows, 0 * rows]).astype(float)
    covariances = np.tile(np.eye(2), (len(rows), 1, 1))
    sightings = (Sighting(tracks, ids),)
    return PlaceTracks(camera, time, ids[rows], positions, 0 * positions, covariances, sightings)


def walker_picture(step, width=160, height=120):
    """A grey scene that a red figure enters at step 10, and then paces to and fro."""
    image = np.full((height, width, 3), 150, np.uint8)
    if step >= 10:
        left = abs((2 * step) % 200 - 100) + 20
        image[40:90, left : left + 18] = 30, 30, 220
    return image


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def camweave(*arguments, **options):
    command = [sys.executable, "-m", "camweave", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)
