"""Sums up a place's tracks as passages."""

from collections import deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from camweave.core.records import Crossing, Embedding, Floats, Passage, PassageState, PlaceTracks
from camweave.stages.fuse.parameters import DEFAULTS, FuseParameters


class _TrackSample(NamedTuple):
    """One track at one instant."""

    where: Crossing
    embeddings: list[Embedding]  # one for each box that has a feature


class _FeatureSum(NamedTuple):
    """Of one camera's features."""

    total: "Floats | float" = 0.0
    weight: float = 0.0
    samples: float = 0.0  # that weight, less what repeats a pose
    time: float = -np.inf


@dataclass
class _Summary:
    independent_seconds: float
    enter: Crossing | None = None
    leave: Crossing | None = None
    sums: dict[str, _FeatureSum] = field(default_factory=dict)

    def add(self, sample: _TrackSample) -> None:
        where = sample.where
        if self.leave and where.pixel is None:  # unseen just now: the last pixel stands
            where = replace(self.leave, time=where.time)
        self.leave = where
        if self.enter is None or self.enter.pixel is None:
            self.enter = replace(where, time=(self.enter or where).time)
        for new in sample.embeddings:
            total, weight, samples, time = self.sums.get(new.camera, _FeatureSum())
            samples += new.samples * min(1.0, (where.time - time) / self.independent_seconds)
            total = total + new.samples * new.feature
            self.sums[new.camera] = _FeatureSum(total, weight + new.samples, samples, where.time)

    def embeddings(self) -> tuple[Embedding, ...]:
        return tuple(
            Embedding(camera, np.asarray(total / weight, np.float32), samples)
            for camera, (total, weight, samples, _) in self.sums.items()
        )


@dataclass
class _OpenPassage:
    smoothed: _Summary
    filtered: deque[_TrackSample] = field(default_factory=deque)  # newer than the smoothed ones
    reported: Passage | None = None
    due: float = -np.inf
    seen: float = -np.inf  # in either estimate

    def summary(self) -> _Summary:
        summary = replace(self.smoothed, sums=dict(self.smoothed.sums))
        for sample in self.filtered:
            summary.add(sample)
        return summary

    def outdated(self, time: float) -> bool:
        """Whether the smoothed track is there at a time that the last report does not cover."""
        first, last, reported = self.smoothed.enter, self.smoothed.leave, self.reported
        if first is None or last is None:
            return False
        if reported is None or first.time != reported.enter.time:
            return True
        leave = reported.leave.time
        ended = reported.state is PassageState.LEFT and not self.filtered
        return ended and last.time != leave and (last.time < time or last.time > leave)


class PassageLog:
    """Describes each track by its smoothed instants, and by filtered ones where none came yet."""

    def __init__(self, place: str, parameters: FuseParameters = DEFAULTS) -> None:
        self._place, self._parameters = place, parameters.passages
        self._open: dict[int, _OpenPassage] = {}
        self._in_view: set[int] = set()
        self._camera = place
        self._now = -np.inf

    def filtered(self, tracks: PlaceTracks) -> list[Passage]:
        """Take one filtered instant, and give the passages that are worth reporting."""
        samples = self._samples(tracks)
        self._now, changed = tracks.time, self._in_view ^ samples.keys()
        self._in_view = set(samples)
        for track, sample in samples.items():
            self._open[track].filtered.append(sample)
        due = {track for track in samples if self._open[track].due <= self._now}
        return [p for track in sorted(changed | due) for p in self._report(track)]

    def smoothed(self, tracks: PlaceTracks) -> list[Passage]:
        """The same for a smoothed instant, which replaces the filtered one."""
        samples, time, passages = self._samples(tracks), tracks.time, []
        for track, stay in list(self._open.items()):
            while stay.filtered and stay.filtered[0].where.time <= time:
                stay.filtered.popleft()
            if track in samples:
                stay.smoothed.add(samples[track])
            over = time - stay.seen > self._parameters.resume_seconds and track not in self._in_view
            if over or stay.outdated(time):
                passages += self._report(track, over)
        return passages

    def flush(self) -> list[Passage]:
        """End every passage."""
        self._in_view = set()
        return [p for track in list(self._open) for p in self._report(track, over=True)]

    def _report(self, track: int, over: bool = False) -> list[Passage]:
        stay = self._open.pop(track) if over else self._open[track]
        summary = stay.summary()
        if summary.enter is None or summary.leave is None:
            # Smoothing has dropped every instant, but may yet bring the id back until it is over.
            gone = stay.reported if over else None
            return [replace(gone, embeddings=(), state=PassageState.WITHDRAWN)] if gone else []
        state = PassageState.RUNNING if track in self._in_view else PassageState.LEFT
        state = PassageState.SETTLED if over else state
        # A running passage is reported again when its age has doubled.
        soonest, latest = self._parameters.report_seconds
        stay.due = self._now + min(max(summary.leave.time - summary.enter.time, soonest), latest)
        stay.reported = Passage(
            track, self._place, summary.enter, summary.leave, summary.embeddings(), state
        )
        return [stay.reported]

    def _samples(self, tracks: PlaceTracks) -> dict[int, _TrackSample]:
        """Note each track as seen. Gives its features, and its feet where it is shown largest."""
        if tracks.sightings:
            self._camera = tracks.sightings[0].tracks.camera
        unseen = Crossing(self._camera, tracks.time)
        samples = {track: _TrackSample(unseen, []) for track in tracks.ids.tolist()}
        for track in samples:
            if track not in self._open:
                self._open[track] = _OpenPassage(_Summary(self._parameters.independent_seconds))
            self._open[track].seen = max(self._open[track].seen, tracks.time)
        best: dict[int, tuple[bool, float]] = {}
        for sighting in tracks.sightings:
            seen = sighting.tracks
            rows = sighting.owners.tolist(), seen.boxes.tolist(), seen.feature_weights.tolist()
            for row, (owner, box, weight) in enumerate(zip(*rows, strict=True)):
                if owner not in samples:
                    continue
                left, top, width, height = box
                merit = top + height < seen.size[1] - 1, height / seen.size[1]
                if merit > best.get(owner, (False, -1.0)):
                    best[owner] = merit
                    feet = Crossing(seen.camera, tracks.time, (left + width / 2, top + height))
                    samples[owner] = _TrackSample(feet, samples[owner].embeddings)
                if weight > 0 and seen.features.shape[1]:
                    embedding = Embedding(seen.camera, seen.features[row], weight)
                    samples[owner].embeddings.append(embedding)
        return samples
