"""The whole site: from the places' passages to people."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial

from camweave.core.clock import TOLERANCE_SECONDS, Timeline
from camweave.core.randomness import generator
from camweave.core.records import Box, Passage, Person, PlaceTracks, PlaceUpdate, Size, Verdict
from camweave.runtime.learning import learner_for
from camweave.site.site import Site
from camweave.stages.gossip.learning import Learning
from camweave.stages.identify.identifier import Identifier
from camweave.stages.identify.parameters import DEFAULTS, IdentifyParameters


def identifier_for(
    site: Site, ids: Iterator[int], parameters: IdentifyParameters = DEFAULTS
) -> Identifier:
    settings, rng = site.settings, generator(site.settings.seed, "identify")
    learner = partial(learner_for, site)
    return Identifier(
        site.places, site.views, settings.links, settings.identify, ids, rng, learner, parameters
    )


class IdentityChain:
    """Runs the identifier on one steady timeline, and knows who is in view."""

    def __init__(self, site: Site, identifier: Identifier) -> None:
        self._site, self.identifier = site, identifier
        self._sizes: dict[str, Size] = {}
        self.timeline = Timeline()
        self._instants: dict[str, PlaceTracks] = {}
        self._verdicts: dict[int, Verdict] = {}

    def push(self, update: PlaceUpdate) -> list[Verdict]:
        timeline = self.timeline
        before = timeline.lead(update.place)
        for instant in update.filtered:
            timeline.advance(instant.place, instant.time)
            self._instants[instant.place] = instant
            self._follow_sizes(instant)
        if timeline.now == -math.inf:
            return []
        lead = timeline.lead(update.place)
        # After a jump, an update ends the passages of the old time and starts those of the new.
        newest = update.filtered[-1].time + TOLERANCE_SECONDS if update.filtered else math.inf
        passages = [_shifted(p, before if p.leave.time > newest else lead) for p in update.passages]
        return self._note(self.identifier.push(passages, timeline.now))

    def flush(self) -> list[Verdict]:
        self._instants.clear()
        return self._note(self.identifier.flush())

    def learn(self, learning: Learning, update: PlaceUpdate, verdicts: list[Verdict]) -> None:
        """Where learning runs in this process: pass it a step, and take its models."""
        learning.observe(update.passages)
        learning.assign(verdicts)
        if (models := learning.advance(self.timeline.now)) is not None:
            self.identifier.set_models(models)

    def people(self, place: str) -> list[Person]:
        """Everyone at a place's newest instant."""
        return list(self._people(self._instants[place])) if place in self._instants else []

    def _follow_sizes(self, instant: PlaceTracks) -> None:
        for tracks in (sighting.tracks for sighting in instant.sightings):
            if min(tracks.size) > 0 and self._sizes.get(tracks.camera) != tracks.size:
                self._sizes[tracks.camera] = tracks.size
                self.identifier.use_view(self._site.view(tracks.camera, tracks.size))

    def _note(self, verdicts: list[Verdict]) -> list[Verdict]:
        for verdict in verdicts:
            if verdict.final:
                self._verdicts.pop(verdict.passage, None)
            else:
                self._verdicts[verdict.passage] = verdict
        lost = self.timeline.lost
        return [replace(v, time=v.time - lost) for v in verdicts] if lost else verdicts

    def _people(self, instant: PlaceTracks) -> Iterator[Person]:
        boxes: dict[int, list[Box]] = {}
        for sighting in instant.sightings:
            tracks = sighting.tracks
            rows = sighting.owners.tolist(), tracks.ids.tolist(), tracks.boxes.tolist()
            for owner, track, box in zip(*rows, strict=True):
                left, top, width, height = box
                seen = Box(tracks.camera, track, left, top, width, height, tracks.size)
                boxes.setdefault(owner, []).append(seen)
        for row, passage in enumerate(instant.ids.tolist()):
            verdict = self._verdicts.get(passage)
            if verdict and verdict.person:
                yield Person(
                    id=verdict.person,
                    confidence=verdict.confidence,
                    time=instant.time,
                    place=instant.place,
                    passage=passage,
                    position=instant.positions[row],
                    velocity=instant.velocities[row],
                    covariance=instant.covariances[row],
                    boxes=tuple(boxes.get(passage, ())),
                )


def once_each(people: Iterable[Person]) -> list[Person]:
    """Someone in several places is one entry with all their boxes.

    The rest is from the passage that has a floor position, or else from the one with the lowest
    id, so that it does not change from instant to instant.
    """
    entries: dict[int, list[Person]] = {}
    for person in people:
        entries.setdefault(person.id, []).append(person)
    return [_as_one(own) if len(own) > 1 else own[0] for own in entries.values()]


def _as_one(entries: list[Person]) -> Person:
    entries.sort(key=lambda entry: (math.isnan(entry.position[0]), entry.passage))
    return replace(entries[0], boxes=tuple(box for entry in entries for box in entry.boxes))


def _shifted(passage: Passage, seconds: float) -> Passage:
    if not seconds:
        return passage
    enter, leave = (replace(end, time=end.time + seconds) for end in (passage.enter, passage.leave))
    return replace(passage, enter=enter, leave=leave)
