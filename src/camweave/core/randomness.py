"""Seeded generators that are the same offline and in the nodes."""

import zlib

import numpy as np


def generator(seed: int, *names: str) -> np.random.Generator:
    """A stream of its own for each combination of names, from one seed."""
    return np.random.default_rng([seed, *(zlib.crc32(n.encode()) for n in names)])
