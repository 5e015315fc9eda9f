"""What a group of boxes says about one person, without any prediction.

Information is (..., 3, 4): a precision matrix over x, y and height, then its product with the mean.
"""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.fuse.boxes import Boxes, gather
from camweave.stages.fuse.calibration import HEIGHT_VARIANCE
from camweave.stages.fuse.likelihood import LAG
from camweave.stages.fuse.mean_field import inverse, times
from camweave.stages.fuse.tracks import POSTURE_VARIANCE, SPEED_VARIANCE, Tracks

# A camera's frames closer together than this repeat each other's errors, and share one's weight.
_INDEPENDENT_SECONDS = 0.2
_LEAST_PACE = 0.02
_SILENT_SECONDS = 2.0
_NEXT_TO_NOTHING = 1e-3  # a precision


class Pacer:
    """Weighs frames so that a fast camera says no more in a second than it knows."""

    def __init__(self, cameras: int) -> None:
        self.stamps = np.full(cameras, -np.inf)

    @property
    def running(self) -> Bools:
        """Which cameras have not fallen silent."""
        running: Bools = self.stamps > self.stamps.max() - _SILENT_SECONDS
        return running

    def weigh(self, stamps: dict[int, float]) -> Floats:
        """The weight of each camera's new frame, up to 1; 0 where it has none."""
        pace = np.zeros(len(self.stamps))
        for camera, stamp in stamps.items():
            share = abs(stamp - self.stamps[camera]) / _INDEPENDENT_SECONDS
            pace[camera], self.stamps[camera] = min(max(share, _LEAST_PACE), 1), stamp
        return pace


@dataclass(frozen=True, eq=False)
class Sights:
    """k groups of boxes, at most one from each camera."""

    tracks: Tracks  # each as a track of one instant
    found: Bools  # (k, cameras)
    rows: Ints  # (k, cameras) each box's row in its frame's tracks, or -1
    told: Floats  # (k, cameras, 3, 4) information
    pace: Floats  # (cameras,)


def sum_up(
    boxes: Boxes, taken: Ints, precisions: Floats, velocities: Floats, pace: Floats, height: float
) -> Sights:
    """The sights of groups that took (k, cameras) boxes; their odds and looks are left blank.

    `precisions` (m, 4) and `velocities` (m, 2) are by box; `height` is people's usual one.
    """
    count, found = len(taken), taken >= 0
    told = gather(_information(boxes.edges, precisions, velocities), taken, 0)
    total = told.sum(1)
    # A box that the border cuts can leave a direction open.
    anchors = gather(boxes.positions, taken.max(1, initial=-1), 0)
    total[:, :, :3] += _NEXT_TO_NOTHING * np.eye(3)
    total[:, :2, 3] += _NEXT_TO_NOTHING * anchors
    total[:, 2, 3] += _NEXT_TO_NOTHING * height

    floor = on_floor(total, np.full(count, height), np.full(count, HEIGHT_VARIANCE))
    spread = inverse(floor[..., :2])
    mean, covariance = np.zeros((count, 4)), np.zeros((count, 4, 4))
    mean[:, :2] = times(spread, floor[..., 2])
    covariance[:, :2, :2] = spread / (found * pace).max(1, initial=0)[:, None, None]
    covariance[:, [2, 3], [2, 3]] = SPEED_VARIANCE

    through = times(inverse(total[:, :2, :2]), total[:, :2, 2])
    precision, pull = (total[:, 2, 2:] - (through[..., None] * total[:, :2, 2:]).sum(1)).T
    precision = np.maximum(precision, _NEXT_TO_NOTHING)
    tracks = Tracks.blank(count, len(pace))
    tracks.mean, tracks.covariance, tracks.box_tracks = (
        mean,
        covariance,
        gather(boxes.ids, taken, 0),
    )
    tracks.heights, tracks.height_variances = pull / precision, 1 / precision + POSTURE_VARIANCE
    return Sights(tracks, found, gather(boxes.rows, taken, -1), told, pace)


def on_floor(told: Floats, heights: Floats, variances: Floats) -> Floats:
    """(m, 3, 4) information with height summed out under a Gaussian, as (m, 2, 3)."""
    height_row = told[:, 2].copy()
    height_row[:, 2] += 1 / variances
    height_row[:, 3] += heights / variances
    reduced: Floats = told[:, :2] - told[:, :2, 2:3] * (height_row / height_row[:, 2:3])[:, None]
    return reduced[..., [0, 1, 3]]


def _information(edges: Floats, precisions: Floats, velocities: Floats) -> Floats:
    planes = edges[..., :4] * (1, 1, 1, -1)
    planes[..., 3] -= (planes[..., :2] @ velocities[..., None])[..., 0] * edges[..., LAG]
    products: Floats = (planes[..., :3] * precisions[..., None]).transpose(0, 2, 1) @ planes
    return products
