"""One place: from its cameras' box tracks to one floor track for each person."""

from collections import deque
from collections.abc import Hashable, Iterator, Sequence

import numpy as np

from camweave.core.records import CameraTracks, Floats, Hint, Ints, PlaceTracks, Sighting
from camweave.site.camera_model import View
from camweave.site.floor import inside
from camweave.site.settings.fuse import FuseSettings
from camweave.stages.fuse.crowd import Answer, Crowd
from camweave.stages.fuse.floors import Floor, LoneFloor, SharedFloor
from camweave.stages.fuse.instants import Instant, Instants
from camweave.stages.fuse.mean_field import GaussianBeliefs
from camweave.stages.fuse.optics import Optics
from camweave.stages.fuse.particles import ParticleBeliefs

# Someone who has not been reported for this long comes back under a new id.
_FORGET_SECONDS = 10.0
# A step over the area's edge is no leave; after this long outside, the stay is over.
_OUTSIDE_SECONDS = 2.0


class Fusion:
    """Takes the cameras' frames as they come, and gives the place's instants in time order.

    With `repair`, instants come `settings.delay` later, mended with hindsight. A camera without
    calibration cannot be compared with others: each of its tracks is a person with no position.
    """

    def __init__(
        self,
        place: str,
        views: Sequence[View],
        area: "Floats | None",
        settings: FuseSettings,
        ids: Iterator[int],
        rng: np.random.Generator,
        repair: bool,
    ) -> None:
        self._place, self._area, self._ids = place, area, ids
        self._instants = Instants([view.name for view in views], settings.wait)
        self._unanswered: deque[Instant] = deque()
        self._names: dict[Hashable, tuple[int, float]] = {}  # each track's id, and when last used
        calibrated = [view for view in views if view.model]
        self._numbers = {view.name: number for number, view in enumerate(calibrated)}
        self._floor: Floor | None = None
        if count := len(calibrated):
            self._optics = Optics(calibrated)
            gaussian = settings.beliefs == "gaussian"
            crowd = Crowd(
                GaussianBeliefs(count) if gaussian else ParticleBeliefs(count, rng), count
            )
            delay = settings.delay if repair else None
            self._floor = (
                LoneFloor(self._optics, crowd)
                if count == 1
                else SharedFloor(self._optics, crowd, delay)
            )

    def push(self, tracks: CameraTracks) -> list[PlaceTracks]:
        return self._fuse(self._instants.push(tracks))

    def advance(self, now: float) -> list[PlaceTracks]:
        """Stop waiting for late cameras, if by `now` the wait has run out."""
        return self._fuse(self._instants.advance(now))

    def flush(self) -> list[PlaceTracks]:
        fused = self._fuse(self._instants.flush())
        return fused + [self._publish(a) for a in (self._floor.flush() if self._floor else [])]

    def set_view(self, view: View) -> None:
        """Tell of a camera's true picture size."""
        if view.name in self._numbers:
            self._optics.set_view(self._numbers[view.name], view)

    def hints(self) -> list[Hint]:
        """The central beliefs at the newest instant, for the cameras that they can help."""
        return self._floor.hints() if self._floor else []

    def health(self) -> dict[str, dict[str, float]]:
        """What has been counted and learned about each calibrated camera."""
        floor = self._floor
        return {name: floor.health(n) for name, n in self._numbers.items()} if floor else {}

    def _fuse(self, instants: list[Instant]) -> list[PlaceTracks]:
        fused = []
        for instant in instants:
            self._unanswered.append(instant)
            frames = {n: instant.frames[c] for c, n in self._numbers.items() if c in instant.frames}
            answers = self._floor.step(instant.time, frames) if self._floor else [None]
            fused += [self._publish(answer) for answer in answers]
        return fused

    def _publish(self, answer: Answer | None) -> PlaceTracks:
        instant = self._unanswered.popleft()
        self._forget(list(self._names), instant.time - _FORGET_SECONDS)
        ids: Ints = np.zeros(0, np.int64)
        states, covariances = np.zeros((0, 4)), np.zeros((0, 2, 2))
        owners: dict[str, Ints] = {}
        if answer and self._floor:
            states = answer.people.mean + np.append(self._optics.origin, [0, 0])
            rows = np.arange(len(states))
            if self._area is not None:
                within = inside(self._area, states[:, :2])
                self._forget(answer.people.keys[~within].tolist(), instant.time - _OUTSIDE_SECONDS)
                rows = rows[within]
            people, states = answer.people.take(rows), states[rows]
            ids = self._name(people.keys.tolist(), instant.time)
            covariances = people.covariance[
                :, :2, :2
            ] + self._floor.calibration.lasting_variance * np.eye(2)
            for camera in instant.frames.keys() & self._numbers.keys():
                number = self._numbers[camera]
                owners[camera] = _owners(
                    instant.frames[camera],
                    ids,
                    answer.rows[rows, number],
                    people.box_tracks[:, number],
                )
        for camera, frame in instant.frames.items():
            if camera not in owners:
                owners[camera] = self._name([(camera, i) for i in frame.ids.tolist()], instant.time)
                ids = np.append(ids, owners[camera])
                states = np.vstack([states, np.full((len(frame), 4), np.nan)])
                covariances = np.vstack([covariances, np.full((len(frame), 2, 2), np.nan)])
        sightings = tuple(Sighting(f, owners[camera]) for camera, f in instant.frames.items())
        return PlaceTracks(
            self._place, instant.time, ids, states[:, :2], states[:, 2:], covariances, sightings
        )

    def _forget(self, keys: Sequence[Hashable], unused_since: float) -> None:
        for key in keys:
            if key in self._names and self._names[key][1] < unused_since:
                del self._names[key]

    def _name(self, keys: Sequence[Hashable], time: float) -> Ints:
        for key in keys:
            self._names[key] = self._names[key][0] if key in self._names else next(self._ids), time
        return np.array([self._names[key][0] for key in keys], np.int64)


def _owners(frame: CameraTracks, ids: Ints, rows: Ints, box_tracks: Ints) -> Ints:
    """Each box's person: who took it, or for an inferred box, who last had its track."""
    owners = np.zeros(len(frame), np.int64)
    if (inferred := frame.sources < 0).any():
        boxes, people = np.nonzero(
            (frame.ids[:, None] == box_tracks) & inferred[:, None] & (rows < 0)
        )
        owners[boxes] = ids[people]
    took = rows >= 0
    owners[rows[took]] = ids[took]
    return owners
