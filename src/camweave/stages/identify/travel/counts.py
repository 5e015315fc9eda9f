"""The expected counts that the travel model is made from: the E-step over sampled walks."""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.identify.online.sampler import resume_density, route_density, stray_density
from camweave.stages.identify.parameters import GapParameters, IdentifyParameters
from camweave.stages.identify.state.rows import WALK_SAMPLES, Rows
from camweave.stages.identify.travel import discovery


@dataclass(frozen=True)
class TravelCounts:
    """Arrays are by zone, or by origin and destination zone."""

    seconds: Floats  # () for which the site was watched
    newcomers: Floats
    exits: Floats  # each as far as the person has had time to be seen again
    strays: Floats  # by origin
    resumed: Floats  # broken tracks, by origin
    misses: Floats  # entries that went unseen
    walks: Floats  # (3, zones, zones) along a link: count, sum of log seconds, sum of squares
    stays: Floats  # (3, zones, zones) in view, entry to exit: count, seconds, sum of squares

    @staticmethod
    def empty(zones: int) -> "TravelCounts":
        return TravelCounts(np.zeros(()), *np.zeros((5, zones)), *np.zeros((2, 3, zones, zones)))


def expected_counts(
    trips: Rows,
    routes: Rows,
    given: Bools,
    detours: tuple[Floats, Floats],
    elapsed: Floats,
    parameters: IdentifyParameters,
) -> tuple[TravelCounts, list[discovery.Peak]]:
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
    direct, missed, stray, resumed = _explain(routes[origin, destination], walks, parameters.gaps)
    left, passed = ~trips["running"], leave["time"] - enter["time"]
    by_one = _moments(zones, origin, destination, missed[:, 0], seconds)[0]
    misses = (detours[0].T @ (by_one / (detours[0] @ detours[1] + 1e-12)) * detours[1]).sum(1)
    exits = _sums(zones, leave["zone"], elapsed * left)
    counts = TravelCounts(
        np.minimum(np.diff(np.sort(enter["time"])), parameters.travel.lull_seconds).sum(),
        _sums(zones, enter["zone"], 1 - walked.mean(1)),
        np.maximum(exits, _sums(zones, origin, 1 / WALK_SAMPLES)),
        _sums(zones, origin, stray),
        _sums(zones, origin, resumed),
        misses * (missed @ np.arange(1, missed.shape[1] + 1)).sum() / max(misses.sum(), 1e-9),
        _moments(zones, origin, destination, direct, np.log(seconds)),
        _moments(zones, enter["zone"], leave["zone"], 1.0 * left, passed),
    )
    linked = given | (counts.walks[0] + counts.walks[0].T >= parameters.travel.least_walks)
    counts.walks[:, ~linked] = 0
    unexplained = stray + missed.sum(1)
    expected = counts.exits[:, None] * (routes["stray"] + routes["share"][..., 1:].sum(2))
    # Times alone are weak evidence, fit only for zones whose exits lead nowhere known.
    search = parameters.discovery
    lost = ~given.any(1) & (counts.walks[0].sum(1) < search.coincidence_share * counts.exits)
    return counts, [
        *discovery.by_coincidence(trips, lost, float(counts.seconds) + 1, search),
        *discovery.by_walks(walks, destination, unexplained, expected, search),
    ]


def _explain(
    routes: Rows, walks: Rows, gaps: GapParameters
) -> tuple[Floats, Floats, Floats, Floats]:
    """Each walk's weight as direct, (n, orders) past missed cameras, stray and broken track."""
    seconds, metres = walks["seconds"].astype(float), walks["metres"].astype(float)
    mean, spread = routes["log_mean"].astype(float), routes["log_spread"].astype(float)
    parts = np.column_stack(
        [
            routes["share"] * route_density(seconds[:, None], mean, spread),
            routes["stray"] * stray_density(gaps, seconds),
            routes["resumed"] * resume_density(gaps, seconds, metres),
        ]
    )
    parts /= WALK_SAMPLES * parts.sum(1, keepdims=True)
    return parts[:, 0], parts[:, 1:-2], parts[:, -2], parts[:, -1]


def _sums(size: int, index: Ints, weights: "Floats | float") -> Floats:
    return np.bincount(index, np.broadcast_to(weights, index.shape), size).astype(float)


def _moments(zones: int, start: Ints, end: Ints, weights: Floats, values: Floats) -> Floats:
    sums = [_sums(zones**2, start * zones + end, weights * values**power) for power in range(3)]
    return np.reshape(sums, (3, zones, zones))
