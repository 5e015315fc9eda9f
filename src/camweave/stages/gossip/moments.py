"""Sufficient statistics: for each component one vector of a count, d sums and d sums of squares.

Squares rather than outer products keep a person at 4 kB for 512 dimensions, not 526 kB.
"""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from camweave.core.records import Floats, PersonModels


class Component(NamedTuple):
    """One person's place in the mixture."""

    person: int
    provisional: bool = False  # from embeddings that association has not finally judged


MomentTable: TypeAlias = "dict[Component, Floats]"


def moments_of(feature: Floats) -> Floats:
    """The (1 + 2d,) moments of one (d,) embedding."""
    feature = feature.astype(float)
    return np.concatenate([[1.0], feature, feature**2])


def split(moments: Floats) -> tuple[Floats, Floats, Floats]:
    """(k, 1 + 2d) moments as (k,) counts, (k, d) sums and (k, d) squares."""
    sums, squares = np.split(moments[:, 1:], 2, axis=1)
    return moments[:, 0], sums, squares


def to_models(totals: Mapping[Component, Floats]) -> PersonModels | None:
    """The finally judged part of some totals, or None if there is none."""
    judged = sorted(component for component in totals if not component.provisional)
    if not judged:
        return None
    people = np.array([component.person for component in judged], np.int64)
    return PersonModels(people, *split(np.array([totals[component] for component in judged])))
