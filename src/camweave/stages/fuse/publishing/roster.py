"""Who is reported at each instant, and whose each box is."""

import math
from collections import defaultdict, deque
from collections.abc import Collection, Hashable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from statistics import fmean
from typing import NamedTuple

import numpy as np

from camweave.core.records import CameraTracks, Floats
from camweave.stages.fuse.instants import Instant
from camweave.stages.fuse.parameters import RosterParameters
from camweave.stages.fuse.publishing.findings import Findings

BoxKey = tuple[str, int]
"""A camera, and the id of one of its tracks."""
_NOWHERE: Floats = np.full(2, np.nan)


@dataclass
class Roll:
    """The people of one instant: those of the floor tracks, then the strays."""

    people: dict[Hashable, int]  # each name's row
    strays: dict[BoxKey, Floats] = field(default_factory=dict)  # where a fused camera puts each
    rows: dict[str, list[int]] = field(default_factory=dict)  # each box's person, or -1

    def add(self, name: Hashable, key: BoxKey, spot: Floats) -> int:
        self.strays[key] = spot
        return self.people.setdefault(name, len(self.people))


class _Spell(NamedTuple):
    """For which a box track was a confident stray."""

    name: Hashable
    first: float
    last: float


@dataclass
class _BoxTrack:
    seen: float
    name: Hashable = None  # of who last had its box
    unclaimed: float = 0.0  # seconds since a floor track took it, weighted by score
    origin: "Floats | None" = None  # its box's centre then
    stray: bool = False
    spell: _Spell | None = None  # the latest
    compared: float = -math.inf  # when `spot` was found
    spot: Floats = field(default_factory=lambda: _NOWHERE)


class Roster:
    """Sees to it that a camera's confident track is somebody, whatever the floor says.

    A box that no floor track took stays with its last person, or goes to one close by, if they
    have no other box in that camera. Otherwise its track becomes a stray: a person of its own.
    A person's name is the key of the track that they began as. It passes between a stray and the
    floor track that has its boxes before or after, and from a floor track to one that replaces it.
    """

    def __init__(self, parameters: RosterParameters, hindsight: bool) -> None:
        self._parameters, self._hindsight = parameters, hindsight
        self._names: dict[int, tuple[Hashable, float]] = {}  # of floor tracks, and when last used
        self._holders: dict[Hashable, int] = {}  # the floor track that last had each name
        self._boxes: dict[BoxKey, _BoxTrack] = {}
        # Each camera's latest scores of people: of boxes that floor tracks took, or that moved.
        self._scores: dict[str, deque[float]] = defaultdict(
            partial(deque, maxlen=parameters.scores)
        )
        self._latest: dict[str, tuple[float, list[BoxKey]]] = {}  # each camera's time and strays

    def call(self, instant: Instant, found: Findings, trusted: Collection[BoxKey] = ()) -> Roll:
        """The tracks of a camera that is not fused are confident at once, as are the `trusted`."""
        roll = Roll({name: row for row, name in enumerate(self._name(instant, found))})
        for camera in {**self._latest, **instant.frames}:
            if camera in instant.frames:
                first = len(roll.strays)
                self._give_boxes(instant.time, instant.frames[camera], found, trusted, roll)
                self._latest[camera] = instant.time, list(roll.strays)[first:]
            elif instant.time - self._latest[camera][0] <= self._parameters.standing_seconds:
                # Cameras may be out of step: until its next frame, a camera's last one stands.
                for key in self._latest[camera][1]:
                    if (track := self._boxes[key]).name not in roll.people:
                        roll.add(track.name, key, track.spot)
        return roll

    def name_of(self, key: int) -> Hashable:
        """A floor track's; None if it has not been reported."""
        return self._names.get(key, (None,))[0]

    def strays_at(self, time: float) -> dict[BoxKey, Hashable]:
        """The names of the box tracks that were strays then, or about to be."""
        soon = time + self._parameters.hindsight_seconds
        spells = ((key, track.spell) for key, track in self._boxes.items())
        return {key: s.name for key, s in spells if s and s.first <= soon and time <= s.last}

    def forget(self, oldest: float) -> None:
        self._boxes = {key: track for key, track in self._boxes.items() if track.seen >= oldest}
        self._names = {key: entry for key, entry in self._names.items() if entry[1] >= oldest}
        self._holders = {name: key for name, key in self._holders.items() if key in self._names}

    def _name(self, instant: Instant, found: Findings) -> list[Hashable]:
        keys = found.shared.keys
        names = [self.name_of(key) for key in keys]
        for row, key in enumerate(keys):
            old = found.predecessors.get(key)
            if old is not None and self._holders.get(self.name_of(old)) == old:
                names[row] = self.name_of(old)
                self._holders[names[row]] = key
            elif self._holders.get(names[row]) != key:
                boxes = [
                    (camera, int(instant.frames[camera].ids[owners.index(row)]))
                    for camera, owners in found.rows.items()
                    if row in owners
                ]
                tracks = filter(None, map(self._boxes.get, boxes))
                left = (
                    t.name for t in tracks if self._leads(t, len(boxes)) and t.name not in names
                )
                used = names[row] is not None or key in self._holders
                names[row] = next(left, (key, instant.time) if used else key)
                self._holders[names[row]] = key
            self._names[key] = names[row], instant.time
        return names

    def _leads(self, track: _BoxTrack, cameras: int) -> bool:
        """Whether a box track passes its name to a new floor track that so many cameras see.

        From one floor track to the next it does so only if it has held the name for a while, or
        if no other camera knows better: where people come and go, a camera's track may jump.
        """
        if track.name in self._holders:
            return cameras == 1 or track.unclaimed >= self._parameters.confident_seconds
        return track.stray

    def _give_boxes(
        self,
        time: float,
        frame: CameraTracks,
        found: Findings,
        trusted: Collection[BoxKey],
        roll: Roll,
    ) -> None:
        p, camera, names = self._parameters, frame.camera, list(roll.people)
        seconds = min(time - self._latest.get(camera, (time,))[0], p.most_frame_seconds)
        fused, located, comparison = camera in found.rows, len(found.shared.keys), None
        owners = roll.rows[camera] = list(found.rows[camera]) if fused else [-1] * len(frame)
        for box, number in enumerate(frame.ids.tolist()):
            if not number:
                continue
            key = camera, number
            track = self._boxes.get(key) or self._boxes.setdefault(key, _BoxTrack(time))
            track.seen, sure, proven = time, not fused, not fused
            if owners[box] >= 0:
                track.unclaimed, track.origin = 0.0, None
                self._note_score(camera, float(frame.scores[box]))
            elif fused:
                self._weigh(track, frame, box, seconds)
                last = roll.people.get(track.name, -1)
                proven = key in trusted or track.unclaimed >= p.confident_seconds
                # Without hindsight, someone whose floor track is gone has the benefit of the doubt.
                left_behind = not self._hindsight and track.name is not None and last < 0
                sure = proven or track.stray or (left_behind and frame.scores[box] > 0)
                last = last if last < located and last not in owners else -1
                if sure and found.compare and time - track.compared >= p.comparing_seconds:
                    comparison = comparison or found.compare(frame)
                    track.compared, track.spot = time, comparison.spots[box]
                    last = self._adopter(comparison.gaps[box], last, owners)
                owners[box] = last
            else:
                track.spot = _NOWHERE
            if owners[box] >= 0:
                track.name, track.stray = names[owners[box]], False
            elif sure:
                self._let_stray(track, key, roll, proven)
                owners[box] = roll.add(track.name, key, track.spot)

    def _note_score(self, camera: str, score: float) -> None:
        if score > 0:
            self._scores[camera].append(score)

    def _weigh(self, track: _BoxTrack, frame: CameraTracks, box: int, seconds: float) -> None:
        """Count a box that no floor track took. Clutter keeps to one spot, and scores poorly."""
        p, score, least = self._parameters, float(frame.scores[box]), 0.0
        corner, size = np.split(frame.boxes[box], 2)
        track.origin = corner + size / 2 if track.origin is None else track.origin
        if not score:
            return
        if math.dist(corner + size / 2, track.origin) < p.walked * size.max():
            known = self._scores[frame.camera] or [*chain(*self._scores.values())]
            poor = p.poor_share * fmean(known or [p.usual_score])
            score, least = min((score - poor) / (1 - p.poor_share), score), -p.doubted_seconds
            seconds *= p.still_share if known else 1.0
        else:
            self._note_score(frame.camera, score)
        track.unclaimed = max(track.unclaimed + seconds * score, least)

    def _adopter(self, gaps: Floats, last: int, owners: list[int]) -> int:
        """The floor track for a box that none took, or -1."""
        if last >= 0 and gaps[last] < self._parameters.keeping_reach:
            return last
        near = np.flatnonzero(gaps < self._parameters.adopting_reach).tolist()
        return min((row for row in near if row not in owners), key=gaps.item, default=-1)

    @staticmethod
    def _let_stray(track: _BoxTrack, key: BoxKey, roll: Roll, proven: bool) -> None:
        if track.name is None or track.name in roll.people:
            track.name = (key, track.seen) if track.name or key in roll.people else key
        track.stray, spell = True, track.spell
        if proven:
            first = spell.first if spell and spell.name == track.name else track.seen
            track.spell = _Spell(track.name, first, track.seen)
