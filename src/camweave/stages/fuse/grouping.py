"""Which boxes of one instant show the same person."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from camweave.core.records import Floats, Ints
from camweave.estimation.assignment import assign
from camweave.estimation.compiled import compiled
from camweave.stages.fuse.boxes import Boxes, vague
from camweave.stages.fuse.likelihood import fit_camera
from camweave.stages.fuse.tracks import BIRTH_DENSITY, stray_density

_SWEEPS = 3  # at most
_NEWCOMER_VARIANCE = 10.0**2
_NEWCOMER_CHANCE = 0.7  # of a box in any other camera
_LEAST_SEED_ODDS = -2.0


@dataclass(frozen=True, eq=False)
class Expected:
    """The people who may be in an instant."""

    beliefs: Floats  # (n, 3, 4) as `likelihood` takes them
    velocities: Floats  # (n, 2)
    chances: Floats  # (cameras, n) that they are there and get a box
    affinities: Floats  # (n, m) nats for each box, from appearance and the cameras' own tracks


@dataclass(frozen=True, eq=False)
class Groups:
    """Sets of boxes, at most one from each camera."""

    taken: Ints  # (k, cameras) rows of boxes, or -1
    beliefs: Floats  # (k, 3, 4) the prior that gathered each
    velocities: Floats  # (k, 2)


def group(boxes: Boxes, odds: Floats, expected: Expected, height: float) -> Groups:
    """Coordinate ascent on the joint assignment, a camera at a time.

    Each camera's boxes are matched to people as their prediction and their boxes in all other
    cameras place them. A box that is left over starts a newcomer, who then competes for boxes
    like anyone else. `odds` are each box's log odds of being real.
    """
    search = _Search(boxes, odds, expected, height)
    cameras = sorted(set(boxes.cameras.tolist()))
    calm = 0  # turns since a known person's box last changed
    for turn, camera in enumerate(cameras * _SWEEPS):
        if turn >= 2 * len(cameras) and calm >= len(cameras) - 1:
            break
        changed = search.match(camera, seeding=turn >= len(cameras))
        calm = 0 if changed else calm + 1
    used = np.flatnonzero(search.taken.max(1) >= 0)
    return Groups(search.taken[used], search.beliefs[used], search.velocities[used])


class _Search:
    """Rows are the expected people, and then newcomers in the order that they were started."""

    def __init__(self, boxes: Boxes, odds: Floats, expected: Expected, height: float) -> None:
        cameras, self._known = expected.chances.shape
        self._boxes, self._used = boxes, self._known
        self._starts = np.searchsorted(boxes.cameras, np.arange(cameras + 1)).tolist()
        room = (_SWEEPS - 1) * len(boxes)
        self.taken = np.full((self._known + room, cameras), -1)
        self.beliefs = np.vstack(
            [expected.beliefs, vague(np.zeros((room, 2)), _NEWCOMER_VARIANCE, height)]
        )
        self.velocities = np.vstack([expected.velocities, np.zeros((room, 2))])
        strays = stray_density(odds)
        self._costs = boxes.evidence + strays
        chances = np.ascontiguousarray(logit(expected.chances)[boxes.cameras].T)
        self._gains = expected.affinities + chances - self._costs
        self._seeds = odds > _LEAST_SEED_ODDS
        # The chance that a box which no known person explains is a newcomer's; 0 for no box.
        self._newness = np.append(BIRTH_DENSITY * np.exp(-strays), 0)

    def match(self, camera: int, seeding: bool) -> bool:
        """Match one camera's boxes afresh, and tell whether a known person's has changed."""
        first, end, known = self._starts[camera], self._starts[camera + 1], self._known
        taken = self.taken[: self._used]
        before = taken[:known, camera].tolist()
        people = self.beliefs, self.velocities, taken, self._gains
        gains = _price(*people, self._boxes.edges, self._costs, self._newness, camera, first, end)
        rows, columns = assign(gains)
        taken[rows, camera] = first + columns
        if seeding and len(columns) < end - first:
            left = self._seeds[first:end].copy()
            left[columns] = False
            seeds = first + left.nonzero()[0]
            new = slice(self._used, self._used + len(seeds))
            self.taken[new, camera], self.beliefs[new, :2, 3] = seeds, self._boxes.positions[seeds]
            self._used = new.stop
        return bool(before != taken[:known, camera].tolist())


@compiled(error_model="numpy")
def _price(
    beliefs: Floats,
    velocities: Floats,
    taken: Ints,
    known_gains: Floats,
    edges: Floats,
    costs: Floats,
    newness: Floats,
    camera: int,
    first: int,
    end: int,
) -> Floats:
    """Take back one camera's boxes, and give what each row would gain by each of them."""
    known, support = len(known_gains), np.zeros(len(taken))
    sought = np.ones(len(taken), np.bool_)
    for row in range(len(taken)):
        taken[row, camera] = -1
        if row >= known:
            for box in taken[row]:
                support[row] += newness[box]
            sought[row] = support[row] > 0
    gains = fit_camera(beliefs, velocities, taken, sought, camera, edges, first, end)
    for row in range(len(taken)):
        chance = _NEWCOMER_CHANCE * min(support[row], 1.0)
        odds = np.log(chance / (1 - chance))
        for box in range(first, end):
            gains[row, box - first] += known_gains[row, box] if row < known else odds - costs[box]
    return gains
