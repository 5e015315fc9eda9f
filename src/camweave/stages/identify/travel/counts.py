"""The expected counts that the travel model is made from: the E-step over sampled walks."""

from dataclasses import dataclass

import numpy as np

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.identify.parameters import GapParameters, IdentifyParameters
from camweave.stages.identify.state.rows import WALK_SAMPLES, Rows
from camweave.stages.identify.travel import discovery
from camweave.stages.identify.travel.densities import (
    HANDOVER_FREEDOM,
    alongside_density,
    handover_density,
    resume_density,
    route_density,
    stray_density,
)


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
    handovers: Floats  # (4, zones, zones) count; then weight, gaps and squares, outliers damped
    alongside: Floats  # (1, zones, zones) count, from entry to entry

    @staticmethod
    def empty(zones: int) -> "TravelCounts":
        tables = (np.zeros((depth, zones, zones)) for depth in (3, 3, 4, 1))
        return TravelCounts(np.zeros(()), *np.zeros((5, zones)), *tables)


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
    walks, trip = trips["walks"][walked], walked.nonzero()[0]
    origin, destination = walks["zone"], enter["zone"][trip]
    gaps, taken = walks["seconds"].astype(float), routes[origin, destination]
    direct, missed, stray, resumed, handover, alongside = _explain(
        taken, routes["alongside"][walks["entered_zone"], destination], walks, parameters.gaps
    )
    # In a crowd some entry is always near an exit. Only those that the samples agree on count in
    # full, so that an overlap which merely might be there fades.
    agreed = np.bincount(trip, handover + alongside)[trip] ** parameters.travel.agreement_power
    handover, alongside = handover * agreed, alongside * agreed
    seconds = np.where(gaps > 0, gaps, 1.0)  # of those who walked unseen
    deviations = ((gaps - taken["handover_mean"]) / taken["handover_spread"]) ** 2
    damped = handover * (HANDOVER_FREEDOM + 1) / (HANDOVER_FREEDOM + deviations)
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
        np.vstack(
            [
                _moments(zones, origin, destination, handover, gaps)[:1],
                _moments(zones, origin, destination, damped, gaps),
            ]
        ),
        _moments(zones, walks["entered_zone"], destination, alongside, gaps)[:1],
    )
    linked = given | (counts.walks[0] + counts.walks[0].T >= parameters.travel.least_walks)
    counts.walks[:, ~linked] = 0
    unexplained = stray + missed.sum(1)
    expected = counts.exits[:, None] * (routes["stray"] + routes["share"][..., 1:].sum(2))
    # Times alone are weak evidence, fit only for zones whose exits lead nowhere known.
    search = parameters.discovery
    explained = (counts.walks[0] + counts.handovers[0]).sum(1)
    lost = ~given.any(1) & (explained < search.coincidence_share * counts.exits)
    return counts, [
        *discovery.by_coincidence(trips, lost, float(counts.seconds) + 1, search),
        *discovery.by_walks(walks, destination, unexplained, expected, search),
    ]


def pooled(counts: Floats, trials: Floats, prior: float, strength: float) -> Floats:
    """Each zone's rate, drawn towards the site's, which is drawn towards the prior."""
    overall = (counts.sum() + strength * prior) / (trials.sum() + strength)
    rates: Floats = np.minimum((counts + 3 * strength * overall) / (trials + 3 * strength), 0.9)
    return rates


def _explain(
    routes: Rows, alongside: Floats, walks: Rows, gaps: GapParameters
) -> tuple[Floats, Floats, Floats, Floats, Floats, Floats]:
    """Each walk's weight as direct, (n, orders) past missed cameras, stray, broken track, handover
    and entering alongside.
    """
    gap, metres = walks["seconds"].astype(float), walks["metres"].astype(float)
    seconds = np.where(gap > 0, gap, 1.0)
    mean, spread = routes["log_mean"].astype(float), routes["log_spread"].astype(float)
    handover = handover_density(gap, routes["handover_mean"], routes["handover_spread"])
    parts = np.column_stack(
        [
            routes["share"] * route_density(seconds[:, None], mean, spread),
            routes["stray"] * stray_density(gaps, seconds),
            routes["resumed"] * resume_density(gaps, seconds, metres),
            routes["handover"] * handover,
            alongside * alongside_density(gaps, walks["entered_seconds"]) * (gap <= 0),
        ]
    )
    parts[gap <= 0, :-2] = 0
    parts /= WALK_SAMPLES * parts.sum(1, keepdims=True) + 1e-300
    return parts[:, 0], parts[:, 1:-4], parts[:, -4], parts[:, -3], parts[:, -2], parts[:, -1]


def _sums(size: int, index: Ints, weights: "Floats | float") -> Floats:
    return np.bincount(index, np.broadcast_to(weights, index.shape), size).astype(float)


def _moments(zones: int, start: Ints, end: Ints, weights: Floats, values: Floats) -> Floats:
    sums = [_sums(zones**2, start * zones + end, weights * values**power) for power in range(3)]
    return np.reshape(sums, (3, zones, zones))
