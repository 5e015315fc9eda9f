"""How two cameras' floors and clocks lie to each other, without knowing who is who.

Every two walkers seen at once, one by each camera, vote for the turns and shifts that would make
them the same person. Wrong pairs scatter their votes; right ones agree.
"""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter

from camweave.core.records import Floats, Ints
from camweave.tools.calibrate.plane import Move, Points

_WALKING_SPEEDS = 0.3, 3.0
_TURNS = 48
_TURN_REACH = np.arange(-3, 4)  # the steps by which a measured direction may be off
_CELL_METRES, _CELLS = 0.5, 64
_SHIFT_STEP_SECONDS = 0.4
_MOST_PAIRS = 6000
_CHANCE_TRIALS = 12
_ABOVE_CHANCE = 1.5
_LEAST_VOTES = 15


class WalkerPaths(NamedTuple):
    """One camera's walkers on its own floor, in time order."""

    times: Floats
    places: Points
    velocities: Points


class Pairing(NamedTuple):
    """`move` and `clock_shift` take the second camera's floor and times to the first's."""

    votes: float
    move: Move
    clock_shift: float


def pair_up(first: WalkerPaths, second: WalkerPaths, most_shift: float) -> Pairing | None:
    """None unless the vote clearly beats those with the clocks far apart, which show chance."""
    first, second = _walking(first), _walking(second)
    if min(len(first.times), len(second.times)) < _LEAST_VOTES:
        return None
    steps = round(most_shift / _SHIFT_STEP_SECONDS)
    shifts = sorted(np.arange(-steps, steps + 1) * _SHIFT_STEP_SECONDS, key=abs)
    best = max((_vote(first, second, shift) for shift in shifts), key=lambda vote: vote.votes)
    start, span = second.times[0], np.ptp(second.times) + _SHIFT_STEP_SECONDS
    chance = 0.0
    for share in np.linspace(0.2, 0.8, _CHANCE_TRIALS):
        times = start + (second.times - start + share * span) % span
        order = np.argsort(times, kind="stable")
        wrapped = WalkerPaths(times[order], second.places[order], second.velocities[order])
        chance = max(chance, _vote(first, wrapped, best.clock_shift).votes)
    return best if best.votes >= max(_ABOVE_CHANCE * chance, _LEAST_VOTES) else None


def at_once(first: Floats, second: Floats) -> tuple[Ints, Ints]:
    """Each row of sorted `first` with every row of sorted `second` at the nearest time, if near."""
    instants = np.unique(second)
    nearest = instants[np.searchsorted((instants[1:] + instants[:-1]) / 2, first)]
    low, high = np.searchsorted(second, nearest), np.searchsorted(second, nearest, "right")
    counts = (high - low) * (np.abs(nearest - first) < 0.75 * _SHIFT_STEP_SECONDS)
    rows = np.repeat(np.arange(len(first)), counts)
    return rows, np.arange(len(rows)) + (low + counts - np.cumsum(counts))[rows]


def _walking(paths: WalkerPaths) -> WalkerPaths:
    speeds = np.abs(paths.velocities)
    rows = (speeds > _WALKING_SPEEDS[0]) & (speeds < _WALKING_SPEEDS[1])
    return WalkerPaths(paths.times[rows], paths.places[rows], paths.velocities[rows])


def _vote(first: WalkerPaths, second: WalkerPaths, clock_shift: float) -> Pairing:
    a, b = at_once(first.times, second.times + clock_shift)
    stride = len(a) // _MOST_PAIRS + 1
    a, b = a[::stride], b[::stride]
    # Turning about the middle of each floor keeps a turn's error from becoming a shift's.
    middle, other_middle = first.places.mean(), second.places.mean()
    angles = np.angle(first.velocities[a] / second.velocities[b])
    steps = (np.round(angles * _TURNS / (2 * np.pi)).astype(int)[:, None] + _TURN_REACH) % _TURNS
    turns = np.exp(2j * np.pi * np.arange(_TURNS) / _TURNS)
    shifts = first.places[a, None] - middle - turns[steps] * (second.places[b, None] - other_middle)
    # Large floors get larger cells, as their cameras' first estimates are further off.
    cell = max(_CELL_METRES, float(np.median(np.abs(first.places - middle))) / 8)
    x, y = (np.round(part / cell).astype(int) + _CELLS // 2 for part in (shifts.real, shifts.imag))
    inside = (np.minimum(x, y) >= 0) & (np.maximum(x, y) < _CELLS)
    votes = np.bincount(((steps * _CELLS + x) * _CELLS + y)[inside], minlength=_TURNS * _CELLS**2)
    grid = votes.reshape(_TURNS, _CELLS, _CELLS).astype(np.float32)
    grid = 9 * uniform_filter(grid, (1, 3, 3), mode="constant")
    step, across, up = np.unravel_index(grid.argmax(), grid.shape)
    shift = cell * complex(across - _CELLS // 2, up - _CELLS // 2)
    move = Move(complex(turns[step]), complex(middle + shift - turns[step] * other_middle))
    return Pairing(stride * float(grid.max()), move, float(clock_shift))
