"""The live tracks of a place, moved by the mean-field beliefs."""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Ints
from camweave.stages.fuse.mean_field import GaussianBeliefs
from camweave.stages.fuse.sights import Sights, on_floor
from camweave.stages.fuse.tracks import POSTURE_VARIANCE, Tracks, meeting


@dataclass(frozen=True, eq=False)
class Answer:
    """The people of one instant."""

    time: float
    people: Tracks
    rows: Ints  # (n, cameras) each person's row in each frame's tracks, or -1


class Crowd:
    """Keeps a table of tracks and their beliefs in step, row for row."""

    def __init__(self, beliefs: GaussianBeliefs, cameras: int) -> None:
        self.tracks = Tracks.blank(0, cameras)
        self._beliefs = beliefs

    def predict(self, seconds: float) -> None:
        self._beliefs.predict(seconds)
        self.tracks.mean, self.tracks.covariance = self._beliefs.mean, self._beliefs.covariance
        self.tracks.age(seconds)

    def update(self, rows: Ints, sights: Sights, columns: Ints, height: float) -> None:
        """Give each of the tracks' `rows` the sight in `columns`; `height` is the usual one."""
        tracks, matched = self.tracks, sights.tracks.take(columns)
        gaps = tracks.mean[rows, :2] - matched.mean[:, :2]
        _, jolted = meeting(gaps, (tracks.covariance[rows] + matched.covariance)[:, :2, :2])
        self._beliefs.jolt(rows, jolted)

        heights, variances = tracks.stature(height)
        matches, cameras = np.nonzero(sights.found[columns])
        people = rows[matches]
        floor = on_floor(
            sights.told[columns[matches], cameras],
            heights[people],
            variances[people] + POSTURE_VARIANCE,
        )
        told = np.zeros((*tracks.box_tracks.shape, 2, 3))
        told[people, cameras] = floor * sights.pace[cameras, None, None]
        self._beliefs.update(told)
        tracks.mean, tracks.covariance = self._beliefs.mean, self._beliefs.covariance
        tracks.note(rows, matched)

    def add(self, born: Tracks) -> None:
        self._beliefs.add(born.mean, born.covariance)
        self.tracks = self.tracks.joined(born)

    def keep(self, rows: Bools) -> None:
        self._beliefs.keep(rows)
        self.tracks = self.tracks.take(rows)
