"""Moves of the floor onto itself, with points as complex numbers: a turn is a product."""

from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from camweave.core.records import Floats

Points: TypeAlias = "NDArray[np.complexfloating[Any, Any]]"


class Move(NamedTuple):
    """Takes a point to `turn * point + shift`. A turn whose size is not 1 also scales."""

    turn: complex = 1
    shift: complex = 0

    @staticmethod
    def between(source: Points, target: Points, scaling: bool = False) -> "Move":
        """The least-squares move from `source` to `target`."""
        centred = source - source.mean()
        turn = np.vdot(centred, target - target.mean()) / np.vdot(centred, centred)
        turn = complex(turn if scaling else turn / abs(turn))
        return Move(turn, complex(target.mean() - turn * source.mean()))

    def __call__(self, points: Points) -> Points:
        return self.turn * points + self.shift

    def after(self, first: "Move") -> "Move":
        return Move(self.turn * first.turn, self.turn * first.shift + self.shift)

    def inverse(self) -> "Move":
        return Move(1 / self.turn, -self.shift / self.turn)


def as_complex(points: Floats) -> Points:
    return points[:, 0] + 1j * points[:, 1]


def as_pairs(points: Points) -> Floats:
    return np.column_stack([points.real, points.imag])
