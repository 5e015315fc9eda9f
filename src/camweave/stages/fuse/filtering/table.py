"""The filter's tracks, moved by the mean-field beliefs."""

import numpy as np

from camweave.core.records import Bools, Ints
from camweave.stages.fuse.filtering.mean_field import GaussianBeliefs
from camweave.stages.fuse.measurement.scan import FloorMeasurements, on_floor
from camweave.stages.fuse.parameters import FloorTrackParameters
from camweave.stages.fuse.tracks import FloorTracks


class FloorTrackTable:
    """Keeps a table of tracks and their beliefs in step, row for row."""

    def __init__(self, beliefs: GaussianBeliefs, cameras: int, model: FloorTrackParameters) -> None:
        self.tracks, self._beliefs = FloorTracks.blank(0, cameras, model), beliefs

    def predict(self, seconds: float) -> None:
        self.end(np.full(len(self.tracks), seconds > self.tracks.model.lost_seconds))
        self._beliefs.predict(seconds)
        self.tracks.mean, self.tracks.covariance = self._beliefs.mean, self._beliefs.covariance
        self.tracks.age(seconds)

    def update(self, rows: Ints, measured: FloorMeasurements, columns: Ints, height: float) -> None:
        """Give each of `rows` the measurement in `columns`; `height` is people's usual one."""
        tracks, matched = self.tracks, measured.tracks.take(columns)
        self._beliefs.widen(rows, tracks.manoeuvres(rows, matched))
        heights, variances = tracks.stature(height)
        matches, cameras = np.nonzero(matched.found)
        people, boxes = rows[matches], measured.information[columns[matches], cameras]
        floor = on_floor(boxes, heights[people], variances[people] + tracks.model.posture_variance)
        information = np.zeros((*tracks.box_tracks.shape, 2, 3))
        information[people, cameras] = floor * measured.frame_weights[cameras, None, None]
        self._beliefs.update(information)
        tracks.mean, tracks.covariance = self._beliefs.mean, self._beliefs.covariance
        tracks.describe(rows, matched)

    def start(self, born: FloorTracks) -> None:
        if len(born):
            self._beliefs.add(born.mean, born.covariance)
            self.tracks = self.tracks.joined(born)

    def end(self, ended: Bools) -> None:
        if ended.any():
            self._beliefs.keep(~ended)
            self.tracks = self.tracks.take(~ended)
