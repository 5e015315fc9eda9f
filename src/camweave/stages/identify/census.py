"""The expected counts that the travel model is made from: the E-step over sampled walks."""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.identify import discovery
from camweave.stages.identify.rows import DRAWS, Rows
from camweave.stages.identify.sampler import back_density, route_density, stray_density

# A longer lull, such as a night, says nothing about how often people come while there are any.
_LULL_SECONDS = 120.0
_LOST_SHARE = 0.3
_LEAST_WALKS = 1.5  # to keep a link that nobody gave


@dataclass(frozen=True)
class Census:
    """Arrays are by zone, or by origin and destination zone."""

    seconds: Floats  # () for which the site was watched
    newcomers: Floats
    exits: Floats  # each as far as it has had time to end in a sight
    strays: Floats  # by origin
    backs: Floats  # by origin
    misses: Floats  # entries that went unseen
    walks: Floats  # (3, zones, zones) along a link: count, sum of log seconds, sum of squares
    stays: Floats  # (3, zones, zones) in view, entry to exit: count, seconds, sum of squares

    @staticmethod
    def empty(zones: int) -> "Census":
        return Census(np.zeros(()), *np.zeros((5, zones)), *np.zeros((2, 3, zones, zones)))


def take_census(
    trips: Rows, routes: Rows, given: Bools, detours: tuple[Floats, Floats], elapsed: Floats
) -> tuple[Census, list[discovery.Peak]]:
    """Share each sampled walk among the ways that could explain it, and look for new links.

    `given`: (zones, zones) the site file's links. `detours`: two matrices whose product is the
    share that misses one camera, split at that camera. `elapsed`: (trips,) how much of the chance
    of seeing that person again has passed.
    """
    zones, enter, leave = len(routes), trips["enter"], trips["leave"]
    walked = trips["walks"]["zone"] >= 0
    walks = trips["walks"][walked]
    origin, destination = walks["zone"], enter["zone"][walked.nonzero()[0]]
    seconds = walks["seconds"].astype(float)
    direct, missed, stray, back = _explain(routes[origin, destination], walks)
    left, passed = ~trips["running"], leave["time"] - enter["time"]
    by_one = _moments(zones, origin, destination, missed[:, 0], seconds)[0]
    misses = (detours[0].T @ (by_one / (detours[0] @ detours[1] + 1e-12)) * detours[1]).sum(1)
    census = Census(
        np.minimum(np.diff(np.sort(enter["time"])), _LULL_SECONDS).sum(),
        _sums(zones, enter["zone"], 1 - walked.mean(1)),
        np.maximum(_sums(zones, leave["zone"], elapsed * left), _sums(zones, origin, 1 / DRAWS)),
        _sums(zones, origin, stray),
        _sums(zones, origin, back),
        misses * (missed @ np.arange(1, missed.shape[1] + 1)).sum() / max(misses.sum(), 1e-9),
        _moments(zones, origin, destination, direct, np.log(seconds)),
        _moments(zones, enter["zone"], leave["zone"], 1.0 * left, passed),
    )
    linked = given | (census.walks[0] + census.walks[0].T >= _LEAST_WALKS)
    census.walks[:, ~linked] = 0
    unexplained = stray + missed.sum(1)
    expected = census.exits[:, None] * (routes["stray"] + routes["share"][..., 1:].sum(2))
    # Times alone are weak evidence, fit only for zones whose exits lead nowhere known.
    lost = ~given.any(1) & (census.walks[0].sum(1) < _LOST_SHARE * census.exits)
    return census, [
        *discovery.among_coincidences(trips, lost, float(census.seconds) + 1),
        *discovery.among_walks(origin, destination, seconds, unexplained, expected),
    ]


def _explain(routes: Rows, walks: Rows) -> tuple[Floats, Floats, Floats, Floats]:
    """Each walk's weight as direct, (n, orders) past missed cameras, stray and broken track."""
    seconds, metres = walks["seconds"].astype(float), walks["metres"].astype(float)
    centre, spread = routes["centre"].astype(float), routes["spread"].astype(float)
    parts = np.column_stack(
        [
            routes["share"] * route_density(seconds[:, None], centre, spread),
            routes["stray"] * stray_density(seconds),
            routes["back"] * back_density(seconds, metres),
        ]
    )
    parts /= DRAWS * parts.sum(1, keepdims=True)
    return parts[:, 0], parts[:, 1:-2], parts[:, -2], parts[:, -1]


def _sums(size: int, index: Ints, weights: "Floats | float") -> Floats:
    return np.bincount(index, np.broadcast_to(weights, index.shape), size).astype(float)


def _moments(zones: int, start: Ints, end: Ints, weights: Floats, values: Floats) -> Floats:
    sums = [_sums(zones**2, start * zones + end, weights * values**power) for power in range(3)]
    return np.reshape(sums, (3, zones, zones))
