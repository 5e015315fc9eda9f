"""Sums up a place's tracks as passages."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from camweave.core.records import Crossing, Embedding, Floats, Passage, PassageState, PlaceTracks

# No tracker takes an id up again after this long, so a passage that has been gone for it is over.
RESUME_SECONDS = 12.0
# Pictures closer together than this show the same pose, and count as one.
_INDEPENDENT_SECONDS = 0.5
# A running passage is reported each time its age doubles, within these intervals.
_SOONEST_SECONDS, _LATEST_SECONDS = 0.2, 2.0


class _Sample(NamedTuple):
    camera: str
    feature: Floats
    weight: float


class _Moment(NamedTuple):
    where: Crossing
    samples: list[_Sample]


@dataclass
class _Tally:
    """One camera's running mean of features."""

    total: "Floats | float" = 0.0
    weight: float = 0.0
    samples: float = 0.0
    time: float = -np.inf

    def plus(self, sample: _Sample, time: float) -> "_Tally":
        novelty = min(1.0, (time - self.time) / _INDEPENDENT_SECONDS)
        return _Tally(
            self.total + sample.weight * sample.feature,
            self.weight + sample.weight,
            self.samples + sample.weight * novelty,
            time,
        )


@dataclass
class _Summary:
    enter: Crossing | None = None
    leave: Crossing | None = None
    tallies: dict[str, _Tally] = field(default_factory=dict)

    def add(self, moment: _Moment) -> None:
        where = moment.where
        if self.leave and where.pixel is None:  # unseen just now: the last sight stands
            where = replace(self.leave, time=where.time)
        self.leave = where
        if self.enter is None or self.enter.pixel is None:
            self.enter = replace(where, time=(self.enter or where).time)
        for sample in moment.samples:
            tally = self.tallies.get(sample.camera, _Tally())
            self.tallies[sample.camera] = tally.plus(sample, where.time)

    def looks(self) -> tuple[Embedding, ...]:
        return tuple(
            Embedding(camera, np.asarray(tally.total / tally.weight, np.float32), tally.samples)
            for camera, tally in self.tallies.items()
        )


@dataclass
class _Stay:
    settled: _Summary = field(default_factory=_Summary)
    live: deque[_Moment] = field(default_factory=deque)  # newer than the settled lane
    reported: Passage | None = None
    due: float = -np.inf
    seen: float = -np.inf  # in either lane

    def summary(self) -> _Summary:
        summary = replace(self.settled, tallies=dict(self.settled.tallies))
        for moment in self.live:
            summary.add(moment)
        return summary


class PassageLog:
    """Describes each track by its settled instants, and by its live ones where none came yet."""

    def __init__(self, place: str) -> None:
        self._place = place
        self._stays: dict[int, _Stay] = {}
        self._in_view: set[int] = set()
        self._camera = place
        self._now = -np.inf

    def push(self, tracks: PlaceTracks, settled: bool) -> list[Passage]:
        """Take one instant of one lane, and give the passages that are worth reporting."""
        moments = self._moments(tracks)
        for track in moments:
            stay = self._stays.setdefault(track, _Stay())
            stay.seen = max(stay.seen, tracks.time)
        if settled:
            return self._settle(moments, tracks.time)
        self._now, changed = tracks.time, self._in_view ^ moments.keys()
        self._in_view = set(moments)
        for track, moment in moments.items():
            self._stays[track].live.append(moment)
        due = {track for track in moments if self._stays[track].due <= self._now}
        return [p for track in sorted(changed | due) for p in self._report(track)]

    def flush(self) -> list[Passage]:
        """End every passage."""
        self._in_view = set()
        return [p for track in list(self._stays) for p in self._report(track, over=True)]

    def _settle(self, moments: dict[int, _Moment], time: float) -> list[Passage]:
        passages = []
        for track, stay in list(self._stays.items()):
            while stay.live and stay.live[0].where.time <= time:
                stay.live.popleft()
            if track in moments:
                stay.settled.add(moments[track])
            over = time - stay.seen > RESUME_SECONDS and track not in self._in_view
            if over or _outdated(stay, time):
                passages += self._report(track, over)
        return passages

    def _report(self, track: int, over: bool = False) -> list[Passage]:
        stay = self._stays.pop(track) if over else self._stays[track]
        summary = stay.summary()
        if summary.enter is None or summary.leave is None:
            # Repair has dropped every instant, but may yet bring the id back until it is over.
            gone = stay.reported if over else None
            return [replace(gone, embeddings=(), state=PassageState.WITHDRAWN)] if gone else []
        state = PassageState.RUNNING if track in self._in_view else PassageState.LEFT
        state = PassageState.SETTLED if over else state
        age = summary.leave.time - summary.enter.time
        stay.due = self._now + min(max(age, _SOONEST_SECONDS), _LATEST_SECONDS)
        stay.reported = Passage(
            track, self._place, summary.enter, summary.leave, summary.looks(), state
        )
        return [stay.reported]

    def _moments(self, tracks: PlaceTracks) -> dict[int, _Moment]:
        """Each track's samples, and its feet in the camera that shows it largest."""
        if tracks.sightings:
            self._camera = tracks.sightings[0].tracks.camera
        unseen = Crossing(self._camera, tracks.time)
        moments = {track: _Moment(unseen, []) for track in tracks.ids.tolist()}
        best: dict[int, tuple[bool, float]] = {}
        for sighting in tracks.sightings:
            seen = sighting.tracks
            rows = sighting.owners.tolist(), seen.boxes.tolist(), seen.feature_weights.tolist()
            for row, (owner, box, weight) in enumerate(zip(*rows, strict=True)):
                if owner not in moments:
                    continue
                left, top, width, height = box
                merit = top + height < seen.size[1] - 1, height / seen.size[1]
                if merit > best.get(owner, (False, -1.0)):
                    best[owner] = merit
                    feet = Crossing(seen.camera, tracks.time, (left + width / 2, top + height))
                    moments[owner] = _Moment(feet, moments[owner].samples)
                if weight > 0 and seen.features.shape[1]:
                    moments[owner].samples.append(_Sample(seen.camera, seen.features[row], weight))
        return moments


def _outdated(stay: _Stay, time: float) -> bool:
    """Whether the settled lane has the track at a time that the last report does not cover."""
    first, last, reported = stay.settled.enter, stay.settled.leave, stay.reported
    if first is None or last is None:
        return False
    if reported is None or first.time != reported.enter.time:
        return True
    ended = reported.state is PassageState.LEFT and not stay.live
    return (
        ended
        and last.time != reported.leave.time
        and (last.time < time or last.time > reported.leave.time)
    )
