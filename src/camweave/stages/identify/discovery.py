"""Finds links that nobody gave, as peaks among the times from leaving one zone to entering another.

The searches give tuples of origin zone, destination zone, number of walks, and the mean and
standard deviation of log seconds.
"""

from collections.abc import Iterator

import numpy as np
from scipy.ndimage import gaussian_filter1d

from camweave.core.records import Bools, Floats, Ints
from camweave.stages.identify.rows import Rows

Peak = tuple[int, int, float, float, float]

_EDGES = np.geomspace(1.0, 300.0, 58)  # seconds; each bin is 10% wider than the last
_LOGS = np.log(_EDGES[:-1] * _EDGES[1:]) / 2  # of the bins' middles
_WIDTHS = 3, 5, 8  # of a peak, in bins
_RECENT = 600  # passages whose times are correlated
# Log likelihood ratios. People walk in groups, so mere coincidences have to show much more.
_WALKS_EVIDENCE, _COINCIDENCE_EVIDENCE = 5.0, 9.0
_FLATNESS = 0.5  # walks assumed in each bin
_LEAST_WALKS = 2.5
_LEAST_SHARE = 0.3

# A link that looks suggest is only put on trial, where a false one soon loses its walks. So little
# evidence is asked for; more where there are more pairs of zones to be lucky.
_LOOKS_EVIDENCE, _PAIRS_FOR_THAT = 2.0, 100
_LOOK_WORTH, _SUREST_LOOK = 0.5, 30.0  # the pair odds are rough
_LINK_SHARE = 0.25  # of a zone's entries, supposed to come by the link that is on trial
_LOOKS_SPREAD = 0.14  # of log seconds
_NEARBY = np.exp(-0.5 * ((_LOGS[:, None] - _LOGS) / _LOOKS_SPREAD) ** 2)
_PRIOR_PAIRS = 0.3
_LEAST_ENDS = 6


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


def among_look_alikes(ends: Rows, odds: Floats, origins: Bools) -> Iterator[Peak]:
    """Times after which an entry looks more like those who left a zone than it does like anyone.

    In a crowd, appearance rarely proves one walk, but many weak hints agree on a link's time.
    `odds`: (n, n) log odds that two of the passages in `ends` are one person. `origins`: (zones,).
    """
    ratios = np.exp(np.minimum(_LOOK_WORTH * odds, _SUREST_LOOK))
    np.fill_diagonal(ratios, 0)
    ratios /= ratios.mean(0) + 1e-9  # so that a chance pair's is 1, however common the look
    enter, leave = ends["enter"], ends["leave"]
    left = ~ends["running"] & origins[leave["zone"]]
    zones = np.flatnonzero(np.bincount(np.append(leave["zone"], enter["zone"])) >= _LEAST_ENDS)
    member = (enter["zone"] == zones[:, None]).astype(np.float32)
    evidence, walks = np.zeros((2, len(zones), len(zones), len(_LOGS)), np.float32)
    for n, zone in enumerate(zones):
        if (exits := left & (leave["zone"] == zone)).any():
            ratio = _mean_by_gap(enter["time"] - leave["time"][exits, None], ratios[exits])
            likelihood = 1 - _LINK_SHARE + _LINK_SHARE * ratio
            evidence[n] = member @ np.log(likelihood)
            walks[n] = member @ ((ratio > 1) * _LINK_SHARE * ratio / likelihood)
    # Most ways are walked in both directions, and take as long.
    back = evidence.transpose(1, 0, 2) * (zones[:, None] != zones)[..., None]
    evidence = np.maximum(evidence, evidence + back)
    least = _LOOKS_EVIDENCE + np.log(max(len(zones) ** 2 / _PAIRS_FOR_THAT, 1))
    for a, b in np.argwhere((evidence.max(2) > least) & origins[zones, None]):
        peak = evidence[a, b].argmax()
        yield zones[a], zones[b], float(walks[a, b, peak]), _LOGS[peak], _LOOKS_SPREAD


def _mean_by_gap(gaps: Floats, ratios: Floats) -> Floats:
    """From (exits, entries) values, each entry's mean around each bin's time; 1 if it has none."""
    bins = np.searchsorted(_EDGES, gaps) - 1
    within = (bins >= 0) & (bins < len(_LOGS))
    cells = (np.arange(gaps.shape[1]) * len(_LOGS) + bins)[within]
    total, count = (
        np.bincount(cells, weights, gaps.shape[1] * len(_LOGS)).reshape(-1, len(_LOGS)) @ _NEARBY
        for weights in (ratios[within], None)
    )
    mean: Floats = (total + _PRIOR_PAIRS) / (count + _PRIOR_PAIRS)
    return mean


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
    best = 0.0, 0.0, 0.0, 0.0
    for width in _WIDTHS:
        seen, chance = (np.convolve(x, np.ones(width), "valid") for x in (counts, expected))
        seen = np.maximum(seen, chance)
        evidence = seen * np.log(seen / chance) - seen + chance
        start = int(evidence.argmax())
        if evidence[start] > best[0]:
            bins = slice(start, start + width)
            excess = np.maximum(counts[bins] - expected[bins], 0)
            centre = float(np.average(_LOGS[bins], weights=excess))
            spread = width * (_LOGS[1] - _LOGS[0]) / 3
            best = evidence[start], seen[start] - chance[start], centre, spread
    return best
