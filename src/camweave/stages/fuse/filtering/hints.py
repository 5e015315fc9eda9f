"""The central beliefs, sent back to the cameras as boxes."""

import numpy as np

from camweave.core.records import Bools, Floats, Hint
from camweave.stages.fuse.cameras.errors import CameraErrors
from camweave.stages.fuse.cameras.optics import Optics, boxes_of
from camweave.stages.fuse.tracks import FloorTracks

_STEP_SECONDS = 0.1  # of the finite difference that gives a box's velocity


def boxes_in(camera: int, people: FloorTracks, optics: Optics, errors: CameraErrors) -> Floats:
    """The (n, 4) edges that a camera's boxes of these people should have; NaN behind it."""
    heights, _ = people.stature(errors.height)
    outlines, depths = optics.outlines(people.mean[:, :2] + errors.offsets[:, None], heights)
    edges = optics.distort(np.full(len(people), camera), outlines[camera])
    left, right, top, bottom = optics.borders[camera]
    edges = np.clip(edges, (left, left, top, top), (right, right, bottom, bottom))
    return np.where(depths[camera, :, None] > 0, edges, np.nan)


def hints_for(
    tracks: FloorTracks, wanted: Bools, time: float, optics: Optics, errors: CameraErrors
) -> list[Hint]:
    """Where each camera should have its box tracks of the (n, cameras) `wanted` people."""
    here = tracks.mean[:, :2] + errors.offsets[:, None]
    heights, _ = tracks.stature(errors.height)
    now, depths = optics.outlines(here, heights)
    soon, _ = optics.outlines(here + _STEP_SECONDS * tracks.mean[:, 2:], heights)
    cameras, people = np.nonzero((wanted & (tracks.box_tracks > 0)).T & (depths > 0))
    boxes, later = (boxes_of(optics.distort(cameras, e[cameras, people])) for e in (now, soon))
    moves = later - boxes
    velocities = (moves[:, :2] + moves[:, 2:] / 2) / _STEP_SECONDS
    ids, sound = tracks.box_tracks[people, cameras], np.isfinite(moves).all(1)
    return [
        Hint(view.name, time, ids[rows], boxes[rows], velocities[rows])
        for camera, view in enumerate(optics.views)
        if (rows := np.flatnonzero(sound & (cameras == camera))).size
    ]
