"""The markers that move: people, their trails and uncertainty, and hand-offs between places."""

from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np
from visualization_msgs.msg import Marker

from camweave.core.records import Floats
from camweave.ros.rviz import shapes
from camweave.tools.report.draw import person_colour

_TRAIL_SECONDS = 8.0
_TRAIL_STEP_SECONDS = 0.2
_HAND_OFF_SECONDS = 8.0
_REMEMBERED_SECONDS = 600.0
_SIGMAS_95 = 2.448  # the square root of chi-squared at 95%, in two dimensions
_TURN = np.linspace(0, 2 * np.pi, 25)
_CIRCLE = np.column_stack([np.cos(_TURN), np.sin(_TURN)])


@dataclass(frozen=True, eq=False)
class Figure:
    """A person as drawn."""

    id: int
    confidence: float
    passage: int
    place: str
    position: Floats  # (2,)
    covariance: "Floats | None"  # None on a schematic tile


@dataclass
class _Walk:
    """One passage."""

    figure: Figure
    began: float
    start: Floats
    trail: deque[tuple[float, Floats]] = field(default_factory=deque)


class PeopleMarkers:
    """Remembers each passage's trail, and where each person was last seen before it."""

    def __init__(self) -> None:
        self._walks: dict[int, _Walk] = {}
        self._departures: dict[int, tuple[float, Figure]] = {}
        self._time = 0.0

    def update(self, time: float, figures: list[Figure]) -> None:
        if time < self._time - _TRAIL_SECONDS:
            self._walks, self._departures = {}, {}
        self._time = time
        ended, self._walks = self._walks, {}
        for figure in figures:
            walk = ended.pop(figure.passage, None) or _Walk(figure, time, figure.position)
            walk.figure = figure
            if not walk.trail or time - walk.trail[-1][0] >= _TRAIL_STEP_SECONDS:
                walk.trail.append((time, figure.position))
            while walk.trail[0][0] < time - _TRAIL_SECONDS:
                walk.trail.popleft()
            self._walks[figure.passage] = walk
        if ended:
            self._departures |= {walk.figure.id: (time, walk.figure) for walk in ended.values()}
            since = time - _REMEMBERED_SECONDS
            self._departures = {k: d for k, d in self._departures.items() if d[0] > since}

    def markers(self) -> Iterator[Marker]:
        for passage, walk in self._walks.items():
            figure = walk.figure
            at, colour = figure.position, _colour(figure.id)
            size = 0.4, 0.4, 1.7
            yield shapes.solid(("people", passage), Marker.CYLINDER, (*at, 0.85), size, colour)
            label = f"#{figure.id} {figure.confidence:.0%}"
            yield shapes.text(("labels", passage), label, (*at, 2.1), 0.45, (1, 1, 1))
            trail = [point for _, point in walk.trail]
            yield shapes.path(("trails", passage), [*trail, at], 0.06, colour, 0.8)
            if figure.covariance is not None:
                outline = _ellipse(at, figure.covariance)
                yield shapes.path(("uncertainty", passage), outline, 0.03, colour)
            _, before = self._departures.get(figure.id, (0, figure))
            if before.place != figure.place and self._time - walk.began < _HAND_OFF_SECONDS:
                arc = _arc(before.position, walk.start)
                yield shapes.path(("hand-offs", passage), arc, 0.08, colour, 0.9)


def _colour(person: int) -> shapes.Colour:
    blue, green, red = person_colour(person)
    return red / 255, green / 255, blue / 255


def _ellipse(centre: Floats, covariance: Floats) -> Floats:
    variances, axes = np.linalg.eigh(covariance)
    outline: Floats = centre + _SIGMAS_95 * (_CIRCLE * np.sqrt(variances.clip(0))) @ axes.T
    return outline


def _arc(start: Floats, end: Floats) -> Floats:
    share = np.linspace(0, 1, 17)[:, None]
    return np.hstack([start + share * (end - start), 10 * share * (1 - share)])
