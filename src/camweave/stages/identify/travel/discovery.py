"""Finds links that nobody gave, as peaks among the times from one zone to another."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter1d

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.identify.parameters import DiscoveryParameters
from camweave.stages.identify.state.rows import Rows

_EDGES = np.geomspace(1.0, 300.0, 58)  # seconds; each bin is 10% wider than the last
_LOGS = np.log(_EDGES[:-1] * _EDGES[1:]) / 2  # of the bins' middles
_LARGEST_EXPONENT = 30.0  # keeps sums of odds within single precision


class Peak(NamedTuple):
    """A link to put on trial. It lasts only while people are found to walk it."""

    origin: int  # zone
    destination: int
    walks: float
    log_mean: float  # of log seconds
    log_spread: float


def by_walks(
    walks: Rows, destinations: Ints, weights: Floats, expected: Floats, p: DiscoveryParameters
) -> Iterator[Peak]:
    """Peaks among WALKs that no link explains. `expected`: (zones, zones) how many of those."""
    seconds = walks["seconds"].astype(float)
    # By chance, a pair of zones has the times that all pairs have, whose peaks average out.
    usual = np.histogram(seconds, _EDGES, weights=weights)[0] + p.walks_per_bin
    usual = gaussian_filter1d(usual / usual.sum(), p.peak_bins[-1])
    pairs = walks["zone"] * len(expected) + destinations
    for pair in np.flatnonzero(np.bincount(pairs, weights) >= p.least_walks).tolist():
        origin, destination = divmod(pair, len(expected))
        own = pairs == pair
        counts = np.histogram(seconds[own], _EDGES, weights=weights[own])[0]
        if not counts.any():  # all are quicker or slower than a link can be
            continue
        chance = usual * max(expected[origin, destination], counts.sum())
        evidence, count, mean, spread = _peak(counts, chance, p.peak_bins)
        if evidence > p.walk_gate and count >= p.least_walks + 2 * expected[origin, destination]:
            yield Peak(origin, destination, count, mean, spread)


def by_coincidence(
    trips: Rows, origins: Bools, seconds: float, p: DiscoveryParameters
) -> Iterator[Peak]:
    """Peaks in the cross-correlation of exits and entries, which needs no appearance."""
    zones = len(origins)
    arrivals = np.bincount(trips["enter"]["zone"], minlength=zones) / seconds
    recent = trips[np.argsort(trips["enter"]["time"], kind="stable")[-p.coincidence_passages :]]
    enter, leave = recent["enter"], recent["leave"][~recent["running"]]
    exits, entries = (np.bincount(end["zone"], minlength=zones) for end in (leave, enter))
    busy = np.flatnonzero(entries >= p.coincidence_gate)
    for origin in np.flatnonzero(origins & (exits >= p.coincidence_gate)).tolist():
        gaps = enter["time"] - leave["time"][leave["zone"] == origin, None]
        watched = np.diff(np.minimum(_EDGES, np.maximum(gaps.max(1, keepdims=True), 0))).sum(0)
        for destination in busy.tolist():
            counts = np.histogram(gaps[:, enter["zone"] == destination], _EDGES)[0]
            expected = watched * max(arrivals[destination], counts.sum() / max(watched.sum(), 1))
            evidence, count, mean, spread = _peak(counts, expected + 1e-3, p.peak_bins)
            # One group that left and one that came make many pairs, but few walks.
            count = min(count, int((gaps.max(1) > np.exp(mean)).sum()))
            if evidence > p.coincidence_gate and count > p.coincidence_share * exits[origin]:
                yield Peak(origin, destination, count, mean, spread)


def by_appearance(
    trips: Rows, log_odds: Floats, origins: Bools, p: DiscoveryParameters
) -> Iterator[Peak]:
    """Times after which an entry looks more like those who left a zone than it does like anyone.

    In a crowd, appearance rarely proves one walk, but many weak hints agree on a link's time.
    `log_odds`: (n, n) that two of the trips are one person. `origins`: (zones,) those to search.
    """
    ratios = np.exp(np.minimum(p.appearance_weight * log_odds, _LARGEST_EXPONENT))
    np.fill_diagonal(ratios, 0)
    ratios /= ratios.mean(0) + 1e-9  # so that a chance pair's is 1, however common the appearance
    enter, leave, share = trips["enter"], trips["leave"], p.appearance_link_share
    left = ~trips["running"] & origins[leave["zone"]]
    ends = np.bincount(np.append(leave["zone"], enter["zone"]))
    zones = np.flatnonzero(ends >= p.appearance_least_ends)
    member = (enter["zone"] == zones[:, None]).astype(np.float32)
    evidence, walks = np.zeros((2, len(zones), len(zones), len(_LOGS)), np.float32)
    for n, zone in enumerate(zones):
        if (exits := left & (leave["zone"] == zone)).any():
            ratio = _mean_by_gap(enter["time"] - leave["time"][exits, None], ratios[exits], p)
            likelihood = 1 - share + share * ratio
            evidence[n] = member @ np.log(likelihood)
            walks[n] = member @ ((ratio > 1) * share * ratio / likelihood)
    # Most ways are walked in both directions, and take as long.
    reverse = evidence.transpose(1, 0, 2) * (zones[:, None] != zones)[..., None]
    evidence = np.maximum(evidence, evidence + reverse)
    gate = p.appearance_gate + np.log(max(len(zones) ** 2 / p.appearance_pairs, 1))
    for a, b in np.argwhere((evidence.max(2) > gate) & origins[zones, None]):
        best = evidence[a, b].argmax()
        yield Peak(zones[a], zones[b], float(walks[a, b, best]), _LOGS[best], p.appearance_spread)


def _mean_by_gap(gaps: Floats, ratios: Floats, p: DiscoveryParameters) -> Floats:
    """From (exits, entries) values, each entry's mean around each bin's time; 1 if it has none."""
    bins = np.searchsorted(_EDGES, gaps) - 1
    within = (bins >= 0) & (bins < len(_LOGS))
    cells = (np.arange(gaps.shape[1]) * len(_LOGS) + bins)[within]
    kernel = np.exp(-0.5 * ((_LOGS[:, None] - _LOGS) / p.appearance_spread) ** 2)
    total, count = (
        np.bincount(cells, weights, gaps.shape[1] * len(_LOGS)).reshape(-1, len(_LOGS)) @ kernel
        for weights in (ratios[within], None)
    )
    mean: Floats = (total + p.appearance_strength) / (count + p.appearance_strength)
    return mean


def _peak(
    counts: "Floats | Ints", expected: Floats, widths: Sequence[int]
) -> tuple[float, float, float, float]:
    """The run of bins with the greatest Poisson likelihood ratio, and the excess in it."""
    best = 0.0, 0.0, 0.0, 0.0
    for width in widths:
        seen, chance = (np.convolve(x, np.ones(width), "valid") for x in (counts, expected))
        seen = np.maximum(seen, chance)
        evidence = seen * np.log(seen / chance) - seen + chance
        start = int(evidence.argmax())
        if evidence[start] > best[0]:
            bins = slice(start, start + width)
            excess = np.maximum(counts[bins] - expected[bins], 0)
            mean = float(np.average(_LOGS[bins], weights=excess))
            spread = width * (_LOGS[1] - _LOGS[0]) / 3
            best = evidence[start], seen[start] - chance[start], mean, spread
    return best
