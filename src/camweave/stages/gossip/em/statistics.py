"""The sufficient statistics of the site's model: sums that cameras add, in one flat vector."""

from functools import lru_cache
from typing import Any

import numpy as np

from camweave.core.records import Floats
from camweave.stages.gossip.parameters import EmParameters

LARGEST_FEATURE = 1e12
"""Sums of squares must fit single precision."""

_SCALARS = (
    "count",  # of embeddings
    "squares",  # of their lengths
    "whitened_squares",
    "log_likelihood",  # under the population's mixture, against a single Gaussian
    "strangers",  # pairs of them in one camera
    "distances",  # half their squared distances, whitened
    "products",  # the squares of their vectors' products
    "repeats",  # embeddings whose person has others
    "residuals",  # their squared distances from the mean of those
    "similarity",  # their vectors' products with that mean's
    "loadings",  # what that would be at a correlation of 1
    "cameras",  # whose bias can be told
    "biases",  # the expected squares of those
)
_SIGNED = "log_likelihood", "similarity", "distances"  # the last by rounding only


class Statistics:
    """Named views into `values`. Every sum is weighted by how well it is still remembered."""

    def __init__(self, size: int, p: EmParameters, values: "Floats | None" = None) -> None:
        """`size` is the length of a feature."""
        layout = layout_of(size, p)
        self.values: Floats = np.zeros(layout.itemsize // 8) if values is None else values
        self._named = self.values.view(layout)

    def __getitem__(self, name: str) -> Any:
        return self._named[name][0]

    def __setitem__(self, name: str, value: Any) -> None:
        self._named[name] = value

    @property
    def log_likelihood(self) -> float:
        """Of one embedding, on average."""
        return float(self["log_likelihood"] / self["count"]) if self["count"] else 0.0

    def plausible(self) -> bool:
        """Whether features could have given these sums."""
        counted = (self[name] for name in _SCALARS if name not in _SIGNED)
        count, squares, sums = self["count"], self["squares"], self["sums"]
        possible = sums @ sums <= 1.01 * count * squares
        bounded = squares <= count * len(sums) * LARGEST_FEATURE**2
        return bool(min(*counted, *self["members"]) >= 0 and possible and bounded)


@lru_cache(maxsize=16)
def layout_of(size: int, p: EmParameters) -> "np.dtype[np.void]":
    directions, components = shape_of(size, p)
    return np.dtype(
        [
            *((name, float) for name in _SCALARS),
            ("members", float, (components,)),  # people in each component
            ("sums", float, (size,)),
            ("scatter", float, (directions, size)),  # within people, times each direction
            ("component_sums", float, (components, size)),
        ]
    )


def shape_of(size: int, p: EmParameters) -> tuple[int, int]:
    """How many directions and components features of this length get."""
    return min(p.directions, size - 1), p.components * (size >= p.priors.embedding_length)
