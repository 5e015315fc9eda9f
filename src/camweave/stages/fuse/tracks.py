"""Floor tracks as a table, and how people move."""

from dataclasses import dataclass, fields

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation import kalman
from camweave.estimation.gaussian import log_density
from camweave.stages.fuse.calibration import HEIGHT_VARIANCE

AGILITY = 0.25  # the variance that a walker's velocity gains in a second
SPEED_VARIANCE = 0.9**2  # of each component, for someone just found
# Now and then someone stops dead, turns sharply or is badly located: this is then added.
JOLT = np.diag([0.25, 0.25, 0.9, 0.9]) ** 2
_JOLT_SHARE = 0.03
# For each square metre: people, and people who are new in a frame.
PEOPLE_DENSITY, BIRTH_DENSITY = 0.1, 0.004
BIRTH_ODDS = -3.0
SUREST_ODDS = 7.0
BOX_TRACK_NATS = 1.5  # for staying with a camera's own track
_WALKING_SPEED = 0.5
_HEIGHT_DRIFT = 0.02**2  # a second
POSTURE_VARIANCE = 0.04**2  # of height, from one instant to the next
_LOOK_MEMORY_SECONDS = 15.0


@dataclass(eq=False)
class Tracks:
    """What is known of n people from one side in time. A single sight of them is a track too."""

    keys: Ints  # (n,)
    mean: Floats  # (n, 4) position and velocity
    covariance: Floats  # (n, 4, 4)
    heights: Floats  # (n,)
    height_variances: Floats  # (n,) of what was measured, without the prior
    looks: Floats  # (n, d) summed
    look_weights: Floats  # (n,)
    box_tracks: Ints  # (n, cameras) each camera's latest track of them, or 0
    odds: Floats  # (n,) the log odds of being a person
    idle: Floats  # (n,) seconds since the last box

    @staticmethod
    def blank(count: int, cameras: int) -> "Tracks":
        return Tracks(
            keys=np.zeros(count, np.int64),
            mean=np.zeros((count, 4)),
            covariance=np.zeros((count, 4, 4)),
            heights=np.zeros(count),
            height_variances=np.zeros(count),
            looks=np.zeros((count, 0)),
            look_weights=np.zeros(count),
            box_tracks=np.zeros((count, cameras), np.int64),
            odds=np.zeros(count),
            idle=np.zeros(count),
        )

    def __len__(self) -> int:
        return len(self.keys)

    def take(self, rows: "Ints | Bools") -> "Tracks":
        return Tracks(*(getattr(self, name)[rows] for name in _COLUMNS))

    def without(self, rows: Ints) -> "Tracks":
        kept = np.ones(len(self), bool)
        kept[rows] = False
        return self.take(kept)

    def joined(self, other: "Tracks") -> "Tracks":
        return Tracks(*(np.concatenate([getattr(self, n), getattr(other, n)]) for n in _COLUMNS))

    def fit_looks(self, length: int) -> None:
        """Make room for looks, which may first come late."""
        if self.looks.shape[1] != length:
            self.looks = np.zeros((len(self), length))

    def age(self, seconds: float) -> None:
        """Let time pass for everything but position and velocity."""
        kept = np.exp(-seconds / _LOOK_MEMORY_SECONDS)
        self.looks, self.look_weights = self.looks * kept, self.look_weights * kept
        self.height_variances = self.height_variances + _HEIGHT_DRIFT * seconds
        self.idle = self.idle + seconds

    def note(self, rows: Ints, sights: "Tracks") -> None:
        """Take in a sight for each of `rows`: everything but position and velocity."""
        gain = self.height_variances[rows] / (self.height_variances[rows] + sights.height_variances)
        self.heights[rows] += gain * (sights.heights - self.heights[rows])
        self.height_variances[rows] *= 1 - gain
        self.looks[rows] += sights.looks
        self.look_weights[rows] += sights.look_weights
        # A camera's track belongs to whoever had it last.
        self.box_tracks[(self.box_tracks[:, None] == sights.box_tracks).any(1)] = 0
        self.box_tracks[rows] = np.where(
            sights.box_tracks, sights.box_tracks, self.box_tracks[rows]
        )
        self.odds[rows] = np.clip(self.odds[rows] + sights.odds, -SUREST_ODDS, SUREST_ODDS)
        self.idle[rows] = 0

    def predict(self, seconds: float) -> None:
        self.mean, self.covariance = kalman.predict(self.mean, self.covariance, seconds, AGILITY)
        self.age(seconds)

    def update(self, rows: Ints, sights: "Tracks") -> None:
        """Take in a sight for each of `rows`, by a Kalman filter that allows for jolts."""
        mean, covariance = self.mean[rows], self.covariance[rows]
        points, noise = sights.mean[:, :2], sights.covariance[:, :2, :2]
        _, jolted = meeting(mean[:, :2] - points, covariance[:, :2, :2] + noise)
        covariance += jolted[:, None, None] * JOLT
        self.mean[rows], self.covariance[rows] = kalman.update(mean, covariance, points, noise)
        self.note(rows, sights)

    def walking(self) -> Floats:
        """From 0 for someone who stands to 1 for someone who walks."""
        share: Floats = np.minimum((self.mean[:, 2:] ** 2).sum(1) / _WALKING_SPEED**2, 1) ** 2
        return share

    def stature(self, usual: float) -> tuple[Floats, Floats]:
        """Each person's height and its variance, given people's usual height."""
        gain = HEIGHT_VARIANCE / (HEIGHT_VARIANCE + self.height_variances)
        return usual + gain * (self.heights - usual), (1 - gain) * HEIGHT_VARIANCE


_COLUMNS = [column.name for column in fields(Tracks)]


def meeting(gaps: Floats, covariances: Floats) -> tuple[Floats, Floats]:
    """The log density of (k, 2) or (k, 4) gaps between two beliefs, and the chance of a jolt."""
    size = gaps.shape[1]
    smooth, jolted = log_density(gaps, np.array([covariances, covariances + JOLT[:size, :size]]))
    jolted += np.log(_JOLT_SHARE)
    either = np.logaddexp(smooth + np.log1p(-_JOLT_SHARE), jolted)
    return either, np.exp(jolted - either)


def stray_density(odds: Floats) -> Floats:
    """The log density, a square metre, of sights with these odds that no known person explains."""
    density: Floats = np.log(BIRTH_DENSITY + PEOPLE_DENSITY * np.exp(-np.maximum(odds, -50)))
    return density


def same_keys(ours: Ints, theirs: Ints) -> tuple[Ints, Ints]:
    """The rows at which two lists of keys agree."""
    rows, columns = np.nonzero(ours[:, None] == theirs)
    return rows, columns
