"""Counting people, not boxes or tracks, as they enter zones and cross lines."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.site.settings.zones import Point
from camweave.stages.zones.parameters import DEFAULTS, ZoneParameters
from camweave.stages.zones.shapes import UNBOUNDED, between_ends, line_sides, zone_sides


class ZoneEvent(NamedTuple):
    """Left and right are as seen from a line's first point, looking at its second."""

    time: float
    kind: Literal["entry", "exit", "to_left", "to_right"]
    name: str  # of the zone or line
    person: int
    dwell: float = 0.0  # seconds in the zone, for an exit


@dataclass
class ZoneCount:
    entries: int = 0
    exits: int = 0
    dwell: float = 0.0  # seconds, summed over the visits that have ended

    @property
    def occupancy(self) -> int:
        return self.entries - self.exits

    @property
    def mean_dwell(self) -> float:
        return self.dwell / max(self.exits, 1)


@dataclass
class LineCount:
    to_left: int = 0
    to_right: int = 0


class Counts:
    """The sums of the events so far."""

    def __init__(self, zones: Sequence[str], lines: Sequence[str]) -> None:
        self.zones = {name: ZoneCount() for name in zones}
        self.lines = {name: LineCount() for name in lines}

    def add(self, event: ZoneEvent) -> None:
        if event.kind == "entry":
            self.zones[event.name].entries += 1
        elif event.kind == "exit":
            self.zones[event.name].exits += 1
            self.zones[event.name].dwell += event.dwell
        elif event.kind == "to_left":
            self.lines[event.name].to_left += 1
        else:
            self.lines[event.name].to_right += 1


@dataclass(eq=False)
class _Visitor:
    person: int
    seen: float
    position: list[float]
    sides: list[int]  # of each zone, then of each line
    entered: dict[str, float] = field(default_factory=dict)
    crossing: dict[str, int] = field(default_factory=dict)  # net steps through a line, leftwards
    cleared: dict[str, int] = field(default_factory=dict)  # the side on which they were last clear


class ZoneCounter:
    """Takes positions in a plane and tells what happened.

    A position outside the (2, 2) lowest and highest `bounds` counts as on them. With `bridging`,
    the step from the end of a person's track to the start of their next can cross a line.
    """

    def __init__(
        self,
        zones: Mapping[str, Sequence[Point]],
        lines: Mapping[str, Sequence[Point]],
        parameters: ZoneParameters = DEFAULTS,
        bounds: Floats = UNBOUNDED,
        bridging: bool = True,
    ) -> None:
        self._bridging = bridging
        self._zones, self._lines, self._p, self._bounds = zones, lines, parameters, bounds
        self._visitors: dict[int, _Visitor] = {}  # by track
        self._now, self._next_loss = -math.inf, math.inf

    def push(
        self,
        time: "float | Floats",
        tracks: Ints,
        people: Ints,
        positions: Floats,
        margins: "Floats | None" = None,
    ) -> list[ZoneEvent]:
        """Take (n,) tracks, their (n,) people and (n, 2) positions; NaN ones are skipped.

        `time` is one for all, or (n,) in rising order. An empty push lets time pass. Positions that
        are not in metres need (n,) `margins` in their own unit.
        """
        times = np.broadcast_to(time, len(tracks))
        placed = np.isfinite(positions).all(1)
        points = np.clip(positions[placed], self._bounds[0], self._bounds[1])
        margins = np.full(len(tracks), self._p.margin_metres) if margins is None else margins
        given = points, margins[placed], self._bounds
        sides = [zone_sides(corners, *given) for corners in self._zones.values()]
        sides += [line_sides(ends, *given) for ends in self._lines.values()]
        by_point = np.reshape(sides, (len(sides), len(points))).T
        columns = times[placed], tracks[placed], people[placed], points, by_point
        events = self._advance(float(time)) if np.ndim(time) == 0 else []
        for row in zip(*(column.tolist() for column in columns), strict=True):
            if row[0] != self._now:
                events += self._advance(row[0])
            events += self._measure(*row)
        return events

    def flush(self) -> list[ZoneEvent]:
        """Everyone leaves."""
        return self._lose(math.inf)

    def _advance(self, time: float) -> list[ZoneEvent]:
        jumped_back, self._now = time < self._now - self._p.lost_seconds, time
        if jumped_back:
            return self._lose(math.inf)
        return self._lose(time - self._p.lost_seconds) if time > self._next_loss else []

    def _lose(self, unseen_since: float) -> list[ZoneEvent]:
        lost = [visitor for visitor in self._visitors.values() if visitor.seen < unseen_since]
        self._visitors = {t: v for t, v in self._visitors.items() if v.seen >= unseen_since}
        oldest = min((visitor.seen for visitor in self._visitors.values()), default=math.inf)
        self._next_loss = oldest + self._p.lost_seconds
        exits = [_exit(each, zone, each.seen) for each in lost for zone in list(each.entered)]
        return exits + [event for visitor in lost for event in _last_crossings(visitor)]

    def _measure(
        self, time: float, track: int, person: int, position: list[float], sides: list[int]
    ) -> list[ZoneEvent]:
        events: list[ZoneEvent] = []
        visitor = self._visitors.get(track)
        if visitor is None:
            visitor = self._take_over(time, track, person, len(sides))
            if visitor and not self._bridging:
                events += _last_crossings(visitor)
                visitor.sides, visitor.crossing, visitor.cleared = [0] * len(sides), {}, {}
        if visitor:
            visitor.person = person  # a new verdict on who a track is moves nobody in or out
            if sides != visitor.sides:
                events += self._zone_events(visitor, time, sides)
                events += self._line_events(visitor, time, position, sides)
            visitor.seen, visitor.position, visitor.sides = time, position, sides
        return events

    def _take_over(self, time: float, track: int, person: int, shapes: int) -> _Visitor | None:
        """A new track takes over its person's visit, unless another track still shows them."""
        earlier = next((t for t, each in self._visitors.items() if each.person == person), None)
        if earlier is None:
            self._visitors[track] = _Visitor(person, time, [], [0] * shapes)
            self._next_loss = min(self._next_loss, time + self._p.lost_seconds)
        elif time - self._visitors[earlier].seen >= self._p.handover_seconds:
            self._visitors[track] = self._visitors.pop(earlier)
        return self._visitors.get(track)

    def _zone_events(self, visitor: _Visitor, time: float, sides: list[int]) -> Iterator[ZoneEvent]:
        for zone, side in zip(self._zones, sides, strict=False):
            if side > 0 and zone not in visitor.entered:
                visitor.entered[zone] = time
                yield ZoneEvent(time, "entry", zone, visitor.person)
            elif side < 0 and zone in visitor.entered:
                yield _exit(visitor, zone, time)

    def _line_events(
        self, visitor: _Visitor, time: float, position: list[float], sides: list[int]
    ) -> Iterator[ZoneEvent]:
        for column, (line, ends) in enumerate(self._lines.items(), len(self._zones)):
            before, side = visitor.sides[column], sides[column]
            if before * side < 0 and between_ends(ends, visitor.position, position):
                visitor.crossing[line] = visitor.crossing.get(line, 0) + (1 if side > 0 else -1)
            if abs(side) == 2:
                visitor.cleared[line] = side
                if visitor.crossing.pop(line, 0) * side > 0:
                    yield _crossed(visitor, line, time, side)


def _last_crossings(visitor: _Visitor) -> Iterator[ZoneEvent]:
    """Whoever goes out through a door is last seen just past its line, within the margin."""
    for line, steps in visitor.crossing.items():
        if steps * visitor.cleared.get(line, 0) < 0:
            yield _crossed(visitor, line, visitor.seen, steps)


def _crossed(visitor: _Visitor, line: str, time: float, side: int) -> ZoneEvent:
    return ZoneEvent(time, "to_left" if side > 0 else "to_right", line, visitor.person)


def _exit(visitor: _Visitor, zone: str, time: float) -> ZoneEvent:
    return ZoneEvent(time, "exit", zone, visitor.person, time - visitor.entered.pop(zone))
