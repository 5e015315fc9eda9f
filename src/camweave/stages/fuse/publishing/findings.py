"""What the estimators hand to the publisher."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from camweave.core.records import CameraTracks, Floats


class Located(NamedTuple):
    """n people on the map."""

    keys: list[int]
    states: Floats  # (n, 4) position and velocity
    covariances: Floats  # (n, 2, 2)


NOBODY = Located([], np.zeros((0, 4)), np.zeros((0, 2, 2)))


class BoxGaps(NamedTuple):
    """Of a fused camera's m boxes with the n floor tracks."""

    spots: Floats  # (m, 2) where each box alone puts its person; NaN if it shows no floor
    gaps: Floats  # (m, n) in the picture, in lengths of the box


class Findings(NamedTuple):
    """Of one instant. The defaults are those of a place without calibration."""

    shared: Located = NOBODY  # the floor tracks of the cameras that are fused
    rows: Mapping[str, list[int]] = {}  # for each of those cameras, each box's floor track or -1
    alone: Mapping[str, Located] = {}  # for cameras that work alone, keyed by box track
    partners: Mapping[int, int] = {}  # smoothed only: each floor track's filtered one
    predecessors: Mapping[int, int] = {}  # filtered only: the floor track that a new one replaces
    disputed: bool = False  # whether those who work alone do so because they disagree
    compare: Callable[[CameraTracks], BoxGaps] | None = None
