"""Finds links that nobody gave, as peaks among the times from leaving one zone to entering another.

The searches give tuples of origin zone, destination zone, number of walks, and the mean and
standard deviation of log seconds.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d

from camweave.identify.rows import Rows
from camweave.records import Bools, Floats, Ints

Peak = tuple[int, int, float, float, float]

_EDGES = np.geomspace(1.0, 300.0, 58)  # seconds; each bin is 10% wider than the last
_WIDTHS = 3, 5, 8  # of a peak, in bins
_RECENT = 600  # passages whose times are correlated
# Log likelihood ratios. People walk in groups, so mere coincidences have to show much more.
_WALKS_EVIDENCE, _COINCIDENCE_EVIDENCE = 5.0, 9.0
_FLATNESS = 0.5  # walks assumed in each bin
_LEAST_WALKS = 2.5
_LEAST_SHARE = 0.3


def among_walks(
    origins: Ints, destinations: Ints, seconds: Floats, weights: Floats, expected: Floats
) -> Iterator[Peak]:
    """Peaks among walks that no link explains. `expected`: (zones, zones) how many of those."""
    # By chance, a pair of zones has the times that all pairs have, whose peaks average out.
    usual = np.histogram(seconds, _EDGES, weights=weights)[0] + _FLATNESS
    usual = gaussian_filter1d(usual / usual.sum(), _WIDTHS[-1])
    pairs = origins * len(expected) + destinations
    for pair in np.flatnonzero(np.bincount(pairs, weights) >= _LEAST_WALKS).tolist():
        origin, destination = divmod(pair, len(expected))
        own = pairs == pair
        counts = np.histogram(seconds[own], _EDGES, weights=weights[own])[0]
        if not counts.any():  # all are quicker or slower than a link can be
            continue
        chance = usual * max(expected[origin, destination], counts.sum())
        evidence, count, centre, spread = _peak(counts, chance)
        if evidence > _WALKS_EVIDENCE and count >= _LEAST_WALKS + 2 * expected[origin, destination]:
            yield origin, destination, count, centre, spread


def among_guesses(trips: Rows, origins: Bools) -> Iterator[Peak]:
    """Peaks among the walks from whoever looks most like a supposed newcomer, in both directions.

    In a crowd, appearance alone rarely proves a walk, but the right guesses agree on its time.
    """
    guesses, new = trips["guesses"], (trips["walks"]["zone"] < 0).mean(1)
    trip, rank = ((guesses["zone"] >= 0) & origins[guesses["zone"]]).nonzero()
    start, end = guesses["zone"][trip, rank], trips["enter"]["zone"][trip]
    walks = np.minimum(start, end), np.maximum(start, end), guesses["seconds"][trip, rank]
    for one, other, count, *time in among_walks(*walks, new[trip], np.zeros((len(origins),) * 2)):
        yield one, other, count, time[0], time[1]
        yield other, one, count, time[0], time[1]


def among_coincidences(trips: Rows, origins: Bools, span: float) -> Iterator[Peak]:
    """Peaks in the cross-correlation of exits and entries, which needs no appearance."""
    zones = len(origins)
    arrivals = np.bincount(trips["enter"]["zone"], minlength=zones) / span
    recent = trips[np.argsort(trips["enter"]["time"], kind="stable")[-_RECENT:]]
    enter, leave = recent["enter"], recent["leave"][~recent["running"]]
    exits, entries = (np.bincount(end["zone"], minlength=zones) for end in (leave, enter))
    busy = np.flatnonzero(entries >= _COINCIDENCE_EVIDENCE)
    for origin in np.flatnonzero(origins & (exits >= _COINCIDENCE_EVIDENCE)).tolist():
        gaps = enter["time"] - leave["time"][leave["zone"] == origin, None]
        watched = np.diff(np.minimum(_EDGES, np.maximum(gaps.max(1, keepdims=True), 0))).sum(0)
        for destination in busy.tolist():
            counts = np.histogram(gaps[:, enter["zone"] == destination], _EDGES)[0]
            expected = watched * max(arrivals[destination], counts.sum() / max(watched.sum(), 1))
            evidence, count, centre, spread = _peak(counts, expected + 1e-3)
            # One group that left and one that came make many pairs, but few walks.
            count = min(count, int((gaps.max(1) > np.exp(centre)).sum()))
            if evidence > _COINCIDENCE_EVIDENCE and count > _LEAST_SHARE * exits[origin]:
                yield origin, destination, count, centre, spread


def _peak(counts: "Floats | Ints", expected: Floats) -> tuple[float, float, float, float]:
    """The run of bins with the greatest Poisson likelihood ratio, and the excess in it."""
    logs, best = np.log(_EDGES[:-1] * _EDGES[1:]) / 2, (0.0, 0.0, 0.0, 0.0)
    for width in _WIDTHS:
        seen, chance = (np.convolve(x, np.ones(width), "valid") for x in (counts, expected))
        seen = np.maximum(seen, chance)
        evidence = seen * np.log(seen / chance) - seen + chance
        start = int(evidence.argmax())
        if evidence[start] > best[0]:
            bins = slice(start, start + width)
            excess = np.maximum(counts[bins] - expected[bins], 0)
            centre = float(np.average(logs[bins], weights=excess))
            spread = width * (logs[1] - logs[0]) / 3
            best = evidence[start], seen[start] - chance[start], centre, spread
    return best
