"""People who arrive, walk from spot to spot round each other, leave, and may come back."""

import itertools
from collections import deque
from dataclasses import dataclass

import numpy as np

from camweave.core.records import Floats
from camweave.tools.simulate.building import SPOTS
from camweave.tools.simulate.figures import Outfit, Stance, wardrobe
from camweave.tools.simulate.floor import clearance, way_to
from camweave.tools.simulate.scenes import Scene

_EMPTY_SECONDS = 1.0
_RETURN_CHANCE = 0.5
_REACH = 0.7  # metres from a spot at which one has arrived; spots are shared
_RESPONSE_SECONDS = 0.35
_STRIDE = 1.4  # metres for a step with each foot
_BODY_RADIUS = 0.25


@dataclass(eq=False)
class _Walker:
    person: int
    outfit: Outfit
    pace: float  # metres a second
    spots: deque[str]
    position: Floats
    velocity: Floats
    heading: float = 0.0
    phase: float = 0.0
    waits_until: float = 0.0


class Crowd:
    """The people of one scene. It runs for ever in bounded memory."""

    def __init__(self, scene: Scene, rng: np.random.Generator) -> None:
        self._scene, self._rng = scene, rng
        self._routes = itertools.cycle(scene.routes)
        self._newcomers = enumerate(wardrobe(rng), 1)
        self._inside: list[_Walker] = []
        self._away: deque[_Walker] = deque(maxlen=scene.people)
        self._time, self._next_arrival = 0.0, _EMPTY_SECONDS

    def step(self) -> list[Stance]:
        """Move on by one frame."""
        self._time += 1 / self._scene.fps
        if self._time >= self._next_arrival and len(self._inside) < self._scene.people:
            self._admit()
        for walker, push in zip(self._inside, self._pushes(), strict=True):
            self._move(walker, self._wish(walker), push)
        self._away.extend(walker for walker in self._inside if not walker.spots)
        self._inside = [walker for walker in self._inside if walker.spots]
        return [
            Stance(w.person, w.outfit, w.position, w.heading, w.phase, float(np.hypot(*w.velocity)))
            for w in self._inside
        ]

    def _admit(self) -> None:
        door, *spots = next(self._routes)
        # Whoever left last is still on their way out.
        if len(self._away) > 1 and self._rng.random() < _RETURN_CHANCE:
            known = self._away.popleft()
            person, outfit, pace = known.person, known.outfit, known.pace
        else:
            (person, outfit), pace = next(self._newcomers), self._rng.uniform(1.15, 1.5)
        position = np.array(SPOTS[door][:2]) + self._rng.uniform(-0.1, 0.1, 2)
        self._inside.append(_Walker(person, outfit, pace, deque(spots), position, np.zeros(2)))
        self._next_arrival = self._time + self._scene.arrival_seconds * self._rng.uniform(0.7, 1.3)

    def _wish(self, walker: _Walker) -> Floats:
        """The velocity that the walker would like, were nobody else there."""
        if self._time < walker.waits_until:
            return np.zeros(2)
        spot = SPOTS[walker.spots[0]]
        if np.hypot(*(walker.position - spot[:2])) < _REACH:
            walker.spots.popleft()
            walker.waits_until = self._time + spot.stay * self._rng.uniform(0.5, 1)
            return walker.velocity
        towards = way_to(walker.spots[0], walker.position[None])[0] - walker.position
        wish: Floats = walker.pace * towards / np.hypot(*towards)
        return wish

    def _pushes(self) -> Floats:
        """The (n, 2) velocities with which people keep apart, and pass oncomers on the right."""
        positions = np.array([walker.position for walker in self._inside]).reshape(-1, 2)
        velocities = np.array([walker.velocity for walker in self._inside]).reshape(-1, 2)
        apart = positions[:, None] - positions
        distances = np.linalg.norm(apart, axis=2, keepdims=True)
        away = apart / np.maximum(distances, 1e-9)
        closing = np.maximum(-(away * (velocities[:, None] - velocities)).sum(2, keepdims=True), 0)
        aside = away[..., ::-1] * (-1, 1)
        gaps = distances - 2 * _BODY_RADIUS
        pushes = 1.6 * away * np.exp(-gaps / 0.2) + 0.6 * aside * closing * np.exp(-gaps / 0.9)
        total: Floats = pushes.sum(1)
        return total

    def _move(self, walker: _Walker, wish: Floats, push: Floats) -> None:
        seconds = 1 / self._scene.fps
        response = 1 - np.exp(-seconds / _RESPONSE_SECONDS)
        wanted = wish + push
        wanted *= min(1, 1.15 * walker.pace / max(np.hypot(*wanted), 1e-9))
        velocity = walker.velocity + response * (wanted - walker.velocity)
        # Against a wall, slide along it.
        choices = velocity * np.array([[1, 1], [1, 0], [0, 1], [0, 0]])
        free = clearance(walker.position + seconds * choices) >= _BODY_RADIUS
        walker.velocity = choices[free.argmax()]
        walker.position = walker.position + seconds * walker.velocity
        speed = np.hypot(*walker.velocity)
        walker.phase += 2 * np.pi * speed * seconds / _STRIDE
        if speed > 0.3:
            walker.heading = np.arctan2(walker.velocity[1], walker.velocity[0])
