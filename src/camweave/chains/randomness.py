"""Seeded generators that are the same offline and in the nodes."""

import zlib

import numpy as np

from camweave.site.site import Site


def generator(site: Site, *names: str) -> np.random.Generator:
    """A stream of its own for each combination of names, from the site's seed."""
    return np.random.default_rng([site.settings.seed, *(zlib.crc32(n.encode()) for n in names)])
