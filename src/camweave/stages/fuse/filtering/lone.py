"""The filter of a calibrated camera that works alone."""

import math
from collections.abc import Mapping

import numpy as np

from camweave.core.records import CameraTracks, Ints
from camweave.estimation.gaussian import mahalanobis
from camweave.stages.fuse.cameras.errors import CameraErrors
from camweave.stages.fuse.cameras.optics import Optics
from camweave.stages.fuse.filtering.table import FloorTrackTable
from camweave.stages.fuse.measurement.boxes import BoxModel
from camweave.stages.fuse.measurement.scan import (
    FloorMeasurements,
    FrameWeights,
    each_alone,
)
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.tracks import (
    FloorTracks,
    manoeuvre,
    same_keys,
    unmatched,
)


class LoneFilter:
    """Nothing can check the camera's tracks, so each is a person, keyed by its id and located."""

    def __init__(self, optics: Optics, table: FloorTrackTable, parameters: FuseParameters) -> None:
        self.errors = CameraErrors(1, parameters.tracks.height, parameters.errors)
        self._boxes = BoxModel(optics, self.errors, parameters)
        self._frame_weights = FrameWeights(1, parameters.scan)
        self._table, self._parameters, self._time = table, parameters, -math.inf

    def step(self, time: float, frame: CameraTracks | None) -> FloorTracks:
        """Everyone in the frame; without one, the last frame stands."""
        table, lost = self._table, self._parameters.tracks.lost_seconds
        seconds, self._time = min(time - self._time, lost), time
        table.end(table.tracks.idle + seconds >= lost)
        table.predict(seconds)
        measurements = self._measure({} if frame is None else {0: frame})
        measured = measurements.tracks
        self.errors.forget(seconds)
        self.errors.learn_height(measured, min(seconds, 1))
        rows, columns = self._associate(measured)
        table.update(rows, measurements, columns, self.errors.height)
        table.start(measured.take(unmatched(len(measured), columns)))
        since = time - self._frame_weights.stamps[0] + 1e-6 if frame is None else 0
        return table.tracks.take(table.tracks.idle <= since)

    def health(self) -> dict[str, float]:
        return self._boxes.health(0)

    def _measure(self, frames: Mapping[int, CameraTracks]) -> FloorMeasurements:
        boxes, weights = self._boxes.measure(frames, np.zeros(1)), self._frame_weights.weigh(frames)
        return each_alone(boxes, weights, self.errors.height, self._parameters.tracks)

    def _associate(self, measured: FloorTracks) -> tuple[Ints, Ints]:
        """By key. A track seen where no walker could be, as in time-lapse, starts afresh."""
        tracks = self._table.tracks
        rows, columns = same_keys(tracks.keys, measured.keys)
        gaps = tracks.mean[rows, :2] - measured.mean[columns, :2]
        spreads = tracks.covariance[rows] + measured.covariance[columns] + manoeuvre(tracks.model)
        leapt = np.zeros(len(tracks), bool)
        leapt[rows] = mahalanobis(gaps, spreads[:, :2, :2]) > self._parameters.links.leap_gate
        self._table.end(leapt)
        return same_keys(self._table.tracks.keys, measured.keys)
