"""What a group of boxes says about one person, without any prediction.

Information is (..., 3, 4): the information matrix over x, y and height, then its vector.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Ints
from camweave.stages.fuse.cameras.detection import Detectability
from camweave.stages.fuse.filtering.mean_field import inverse, times
from camweave.stages.fuse.measurement.boxes import MeasuredBoxes, gather
from camweave.stages.fuse.measurement.likelihood import LAG
from camweave.stages.fuse.parameters import FloorScanParameters, FloorTrackParameters
from camweave.stages.fuse.tracks import FloorTracks

_LEAST_INFORMATION = 1e-3  # keeps a matrix invertible


@dataclass(frozen=True, eq=False)
class FloorMeasurements:
    """k groups of boxes, at most one from each camera."""

    tracks: FloorTracks  # each as a track of one instant
    sources: Ints  # (k, cameras) each box's row in its frame's detections, or -1
    information: Floats  # (k, cameras, 3, 4)
    frame_weights: Floats  # (cameras,) 0 where the instant has no frame


@dataclass(frozen=True, eq=False)
class Scan:
    """One instant of overlapping cameras: m boxes in k measurements, around n predicted tracks."""

    measurements: FloorMeasurements
    missed: Floats  # (n,) the log-likelihood of each track getting no box at all
    framed: Bools  # (n,) whether each track is in any picture
    boxes: MeasuredBoxes
    taken: Ints  # (k, cameras) rows of `boxes`, or -1
    checks: Floats  # (3, m, 4) from `leave_one_out`
    detectability: Detectability  # of the measurements
    running: Bools  # (cameras,) which have not fallen silent


class FrameWeights:
    """A detector repeats its errors, so a fast camera's frames each count for less."""

    def __init__(self, cameras: int, parameters: FloorScanParameters) -> None:
        self.stamps, self._parameters = np.full(cameras, -np.inf), parameters

    def weigh(self, frames: Mapping[int, CameraTracks]) -> Floats:
        """The weight of each camera's new frame, up to 1; 0 where it has none."""
        p, weights = self._parameters, np.zeros(len(self.stamps))
        for camera, frame in frames.items():
            share = abs(frame.time - self.stamps[camera]) / p.independent_seconds
            weights[camera] = min(max(share, p.least_frame_weight), 1)
            self.stamps[camera] = frame.time
        return weights


def box_information(edges: Floats, precisions: Floats, velocities: Floats) -> Floats:
    """Of m boxes, from their edges' (m, 4) precisions and their people's (m, 2) velocities."""
    planes = edges[..., :4] * (1, 1, 1, -1)
    planes[..., 3] -= (planes[..., :2] @ velocities[..., None])[..., 0] * edges[..., LAG]
    products: Floats = (planes[..., :3] * precisions[..., None]).transpose(0, 2, 1) @ planes
    return products


def combine(
    boxes: MeasuredBoxes,
    information: Floats,
    taken: Ints,
    frame_weights: Floats,
    height: float,
    model: FloorTrackParameters,
) -> FloorMeasurements:
    """The measurements of groups that took (k, cameras) boxes, as yet without odds or embeddings.

    `information` is by box; `height` is people's usual one.
    """
    count, found, information = len(taken), taken >= 0, gather(information, taken)
    total = information.sum(1)
    # A box that the border cuts can leave a direction open.
    total[:, :, :3] += _LEAST_INFORMATION * np.eye(3)
    total[:, :2, 3] += _LEAST_INFORMATION * gather(boxes.positions, taken.max(1, initial=-1))
    total[:, 2, 3] += _LEAST_INFORMATION * height

    tracks = FloorTracks.blank(count, len(frame_weights), model)
    floor = on_floor(total, np.full(count, height), np.full(count, model.height_variance))
    spread, weights = inverse(floor[..., :2]), (found * frame_weights).max(1, initial=0)
    tracks.mean[:, :2] = times(spread, floor[..., 2])
    tracks.covariance[:, :2, :2] = spread / weights[:, None, None]
    tracks.covariance[:, [2, 3], [2, 3]] = model.speed_variance

    through = times(inverse(total[:, :2, :2]), total[:, :2, 2])
    precision, vector = (total[:, 2, 2:] - (through[..., None] * total[:, :2, 2:]).sum(1)).T
    precision = np.maximum(precision, _LEAST_INFORMATION)
    tracks.heights = vector / precision
    tracks.height_variances = 1 / precision + model.posture_variance
    tracks.box_tracks, sources = gather(boxes.ids, taken), gather(boxes.sources, taken, -1)
    tracks.unseen[~found] = np.inf
    return FloorMeasurements(tracks, sources, information, frame_weights)


def each_alone(
    boxes: MeasuredBoxes, frame_weights: Floats, height: float, model: FloorTrackParameters
) -> FloorMeasurements:
    """A measurement from each box, keyed by its box track."""
    information = box_information(boxes.edges, boxes.precisions, np.zeros((len(boxes), 2)))
    taken = np.full((len(boxes), len(frame_weights)), -1)
    taken[np.arange(len(boxes)), boxes.cameras] = np.arange(len(boxes))
    measurements = combine(boxes, information, taken, frame_weights, height, model)
    measurements.tracks.keys = boxes.ids
    return measurements


def on_floor(information: Floats, heights: Floats, variances: Floats) -> Floats:
    """(m, 3, 4) information with height marginalised under a Gaussian, as (m, 2, 3)."""
    row = information[:, 2].copy()
    row[:, 2] += 1 / variances
    row[:, 3] += heights / variances
    reduced: Floats = information[:, :2] - information[:, :2, 2:3] * (row / row[:, 2:3])[:, None]
    return reduced[..., [0, 1, 3]]


def others(cameras: Bools) -> Bools:
    """For each entry of a (k, cameras) table, whether another in its row is set."""
    another: Bools = cameras.sum(1, keepdims=True) > cameras
    return another
