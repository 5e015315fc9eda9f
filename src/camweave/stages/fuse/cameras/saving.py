"""What is learned of the cameras as named arrays, and back.

Each array has a row for each of `cameras`. Later releases must open this: they may add learners,
and need a new `format` to change a name's shape or meaning.
"""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from camweave.core.records import Floats
from camweave.site.camera_model import View

Arrays = dict[str, NDArray[Any]]

_FORMAT = 1
_COEFFICIENTS = 8  # of distortion
_LARGEST = 1e12  # nothing learned comes near this; it keeps sums and products finite


class Learner(Protocol):
    def learned(self) -> dict[str, Floats]:
        """Arrays with a row for each camera."""

    def check(self, learned: Mapping[str, Floats]) -> bool:
        """Whether such arrays, with any number of rows, could have been learned."""

    def resume(self, learned: Mapping[str, Floats]) -> None:
        """Go on from such arrays."""


def save(views: Sequence[View], learners: Sequence[Learner]) -> Arrays:
    return {
        "format": np.array(_FORMAT),
        "cameras": np.array([view.name for view in views], str),
        "calibration": _calibrations(views),
        **{name: rows.copy() for each in learners for name, rows in each.learned().items()},
    }


def load(
    state: Mapping[str, NDArray[Any]], views: Sequence[View], learners: Sequence[Learner]
) -> None:
    """Take up the rows of the cameras whose calibration is unchanged, or raise ValueError."""
    if (found := np.asarray(state.get("format")).tolist()) != _FORMAT:
        raise ValueError(f"it has format {found}, and this release reads {_FORMAT}")
    names = np.asarray(state.get("cameras"))
    if names.ndim != 1 or names.dtype.kind != "U" or len(set(names)) < len(names):
        raise ValueError("`cameras` is not a list of different names")
    now = _calibrations(views)
    then = _rows(state, "calibration", len(names), now)
    named = np.array([view.name for view in views], str)[:, None] == names
    ours, theirs = np.nonzero(named & np.isclose(now[:, None], then, 0, 1e-9).all(-1))
    merged = [{name: rows.copy() for name, rows in each.learned().items()} for each in learners]
    for learner, arrays in zip(learners, merged, strict=True):
        # A place of one camera learns less than it would among others.
        for name in arrays if arrays.keys() & state.keys() else ():
            arrays[name][ours] = _rows(state, name, len(names), arrays[name])[theirs]
        if not learner.check(arrays):
            raise ValueError(f"one of {', '.join(arrays)} holds an impossible value")
    for learner, arrays in zip(learners, merged, strict=True):
        learner.resume(arrays)


def _rows(state: Mapping[str, NDArray[Any]], name: str, count: int, like: Floats) -> Floats:
    rows, shape = np.asarray(state.get(name)), (count, *like.shape[1:])
    if rows.shape != shape or rows.dtype.kind not in "fiu" or not (np.abs(rows) < _LARGEST).all():
        raise ValueError(f"`{name}` is not an array of finite numbers of shape {shape}")
    return rows


def _calibrations(views: Sequence[View]) -> Floats:
    """Each projection, then its distortion. Rows of unit length leave out the picture's size."""
    numbers = np.zeros((len(views), 12 + _COEFFICIENTS))
    for row, view in zip(numbers, views, strict=True):
        assert view.model is not None
        projection, lens = np.nan_to_num(view.model.projection), view.model.lens
        row[:12] = (projection / np.linalg.norm(projection, axis=1, keepdims=True)).ravel()
        distortion = lens.distortion[:_COEFFICIENTS] if lens else np.zeros(0)
        row[12 : 12 + len(distortion)] = distortion
    return numbers
