"""Floor tracks as a table, how people move, and what the filter and the smoother answer."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace

import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Ints
from camweave.estimation import kalman
from camweave.estimation.gaussian import log_density
from camweave.stages.fuse.parameters import FloorTrackParameters


@dataclass(eq=False)
class FloorTracks:
    """What is known of n people from one side in time. A measurement is a track of one instant."""

    model: FloorTrackParameters
    keys: Ints  # (n,) handles that never leave the stage; `ids` gives the public ids
    mean: Floats  # (n, 4) position and velocity
    covariance: Floats  # (n, 4, 4)
    heights: Floats  # (n,)
    height_variances: Floats  # (n,) of what was measured, without the prior
    embeddings: Floats  # (n, d) summed
    embedding_weights: Floats  # (n,)
    box_tracks: Ints  # (n, cameras) each camera's latest track of them, or 0
    log_odds: Floats  # (n,) of being a person
    confirmed: Bools  # (n,) whether the filter has ever been sure of that
    unseen: Floats  # (n, cameras) seconds since each camera's last box

    @staticmethod
    def blank(count: int, cameras: int, model: FloorTrackParameters) -> "FloorTracks":
        return FloorTracks(
            model,
            keys=np.zeros(count, np.int64),
            mean=np.zeros((count, 4)),
            covariance=np.zeros((count, 4, 4)),
            heights=np.zeros(count),
            height_variances=np.zeros(count),
            embeddings=np.zeros((count, 0)),
            embedding_weights=np.zeros(count),
            box_tracks=np.zeros((count, cameras), np.int64),
            log_odds=np.zeros(count),
            confirmed=np.zeros(count, bool),
            unseen=np.zeros((count, cameras)),
        )

    def __len__(self) -> int:
        return len(self.keys)

    @property
    def idle(self) -> Floats:
        """(n,) seconds since the last box."""
        idle: Floats = self.unseen.min(1)
        return idle

    @property
    def found(self) -> Bools:
        """(n, cameras): which cameras have a box for each just now."""
        found: Bools = self.unseen == 0
        return found

    def take(self, rows: "Ints | Bools") -> "FloorTracks":
        return FloorTracks(self.model, *(getattr(self, name)[rows] for name in _COLUMNS))

    def joined(self, other: "FloorTracks") -> "FloorTracks":
        columns = (np.concatenate([getattr(self, n), getattr(other, n)]) for n in _COLUMNS)
        return FloorTracks(self.model, *columns)

    def fit_embeddings(self, length: int) -> None:
        """Make room for embeddings, which may first come late."""
        if self.embeddings.shape[1] != length:
            self.embeddings = np.zeros((len(self), length))

    def age(self, seconds: float) -> None:
        """Let time pass for everything but position and velocity."""
        kept = np.exp(-seconds / self.model.embedding_memory_seconds)
        self.embeddings = self.embeddings * kept
        self.embedding_weights = self.embedding_weights * kept
        self.height_variances = self.height_variances + self.model.height_drift * seconds
        self.unseen = self.unseen + seconds

    def describe(self, rows: Ints, measured: "FloorTracks") -> None:
        """Take in the height, embedding and box tracks of a measurement for each of `rows`."""
        ours = self.height_variances[rows]
        share = ours / (ours + measured.height_variances)
        self.heights[rows] += share * (measured.heights - self.heights[rows])
        self.height_variances[rows] *= 1 - share
        self.embeddings[rows] += measured.embeddings
        self.embedding_weights[rows] += measured.embedding_weights
        # A camera's track belongs to whoever had it last.
        theirs = measured.box_tracks
        self.box_tracks[(self.box_tracks[:, None] == theirs).any(1)] = 0
        self.box_tracks[rows] = np.where(theirs, theirs, self.box_tracks[rows])
        self.unseen[rows] = np.minimum(self.unseen[rows], measured.unseen)

    def add_evidence(self, rows: Ints, log_odds: Floats) -> None:
        most = self.model.most_log_odds
        self.log_odds[rows] = np.clip(self.log_odds[rows] + log_odds, -most, most)

    def born(self, rows: Ints, keys: Iterator[int]) -> "FloorTracks":
        """New tracks from some of these measurements."""
        born, model = self.take(rows), self.model
        born.keys = np.fromiter(keys, np.int64, len(born))
        born.log_odds = np.minimum(born.log_odds + model.birth_log_odds, model.most_log_odds)
        return born

    def walking(self) -> Floats:
        """From 0 for someone who stands to 1 for someone who walks."""
        speeds = (self.mean[:, 2:] ** 2).sum(1) / self.model.walking_speed**2
        share: Floats = np.minimum(speeds, 1) ** 2
        return share

    def stature(self, usual: float) -> tuple[Floats, Floats]:
        """Each person's height and its variance, given people's usual height."""
        between = self.model.height_variance
        share = between / (between + self.height_variances)
        return usual + share * (self.heights - usual), (1 - share) * between

    def predict(self, seconds: float) -> None:
        noise = self.model.process_noise
        self.mean, self.covariance = kalman.predict(self.mean, self.covariance, seconds, noise)
        self.age(seconds)

    def update(self, rows: Ints, measured: "FloorTracks") -> None:
        """Take in a measurement for each of `rows`, by a Kalman step that allows for manoeuvres."""
        widened = self.covariance[rows] + self.manoeuvres(rows, measured)
        self.mean[rows], self.covariance[rows] = kalman.update(
            self.mean[rows], widened, measured.mean[:, :2], measured.covariance[:, :2, :2]
        )
        self.describe(rows, measured)
        self.add_evidence(rows, measured.log_odds)

    def manoeuvres(self, rows: Ints, measured: "FloorTracks") -> Floats:
        """The (k, 4, 4) covariance to add to `rows`, as far as they have not walked on smoothly."""
        gaps = self.mean[rows, :2] - measured.mean[:, :2]
        spreads = (self.covariance[rows] + measured.covariance)[:, :2, :2]
        return innovation(gaps, spreads, self.model)[1][:, None, None] * manoeuvre(self.model)


_COLUMNS = [column.name for column in fields(FloorTracks)[1:]]


@dataclass(frozen=True, eq=False)
class FloorEstimate:
    """The people of one instant."""

    people: FloorTracks
    boxes: Ints  # (n, cameras) the box track whose box each person took just now, or 0
    partners: dict[int, int] = field(default_factory=dict)  # as `FloorIds.smoothed` takes them
    predecessors: dict[int, int] = field(default_factory=dict)  # see `Existence.hand_over`

    def take(self, rows: Bools) -> "FloorEstimate":
        return replace(self, people=self.people.take(rows), boxes=self.boxes[rows])

    def owners(self, camera: int, frame: CameraTracks) -> Ints:
        """The row of each box's person, or -1. An inferred box goes to who last had its track."""
        took, latest = self.boxes[:, camera], self.people.box_tracks[:, camera]
        ids, inferred = frame.ids[:, None], frame.sources[:, None] < 0
        boxes, people = np.nonzero(np.where(took > 0, ids == took, inferred & (ids == latest)))
        owners = np.full(len(frame), -1)
        owners[boxes] = people
        return owners


@dataclass(frozen=True, eq=False)
class FilterStep:
    """What the filter made of one instant: its answer, and all that the smoother needs."""

    time: float
    estimate: FloorEstimate
    measured: FloorTracks  # k measurements, each under the key of the track that took it
    sources: Ints  # (k, cameras) their boxes, as rows of each frame's detections, or -1
    posteriors: FloorTracks  # those k tracks after their update, reported or not


def manoeuvre(model: FloorTrackParameters) -> Floats:
    """The (4, 4) covariance of a dead stop, a sharp turn or a badly located step."""
    position, speed = model.manoeuvre_variance, model.speed_variance
    return np.diag([position, position, speed, speed])


def innovation(gaps: Floats, spreads: Floats, model: FloorTrackParameters) -> tuple[Floats, Floats]:
    """The log density of (k, 2) or (k, 4) gaps, and the probability of a manoeuvre in each."""
    size = gaps.shape[1]
    steady, sudden = log_density(
        gaps, np.array([spreads, spreads + manoeuvre(model)[:size, :size]])
    )
    sudden += np.log(model.manoeuvre_share)
    either = np.logaddexp(steady + np.log1p(-model.manoeuvre_share), sudden)
    return either, np.exp(sudden - either)


def stray_density(log_odds: Floats, areas: Floats, model: FloorTrackParameters) -> Floats:
    """The log density, a square metre, of births and clutter among measurements with these odds.

    `areas` are the roots of their covariances' determinants. Clutter is spread over the picture,
    so it is thin far off, where a box covers much floor.
    """
    clutter = model.density / np.maximum(areas / model.vague_area, 1)
    density: Floats = np.log(model.birth_rate + clutter * np.exp(-np.maximum(log_odds, -50)))
    return density


def same_keys(ours: Ints, theirs: Ints) -> tuple[Ints, Ints]:
    """The rows at which two lists of keys agree."""
    rows, columns = np.nonzero(ours[:, None] == theirs)
    return rows, columns


def unmatched(count: int, matched: Ints) -> Ints:
    """Those of `count` rows that are not among `matched`."""
    return np.flatnonzero(np.bincount(matched, minlength=count) == 0)
