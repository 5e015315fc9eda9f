"""The densities of the gap between two passages of one person, and the odds that they give.

A gap is the time from leaving one view to entering the next, so it is negative where views overlap.
The densities take arrays as well as numbers.
"""

import math
from typing import Any

import numpy as np

from camweave.estimation.compiled import compiled
from camweave.stages.identify.parameters import GapParameters
from camweave.stages.identify.state.rows import ORDERS, Rows

_OPTIONS = {"fastmath": {"reassoc", "contract"}, "error_model": "numpy"}
allocating = compiled(**_OPTIONS)
# For functions that allocate nothing: counting references to their arrays would dwarf their work.
lean = compiled(**_OPTIONS, _nrt=False)
inlined = compiled(**_OPTIONS, _nrt=False, forceinline=True)

# Log times follow Student's t with 5 degrees of freedom, scaled to match a Gaussian's core.
_T_SCALE, _T_PEAK = 0.9, 0.3796
HANDOVER_FREEDOM = 2


def route_density(seconds: Any, log_mean: Any, log_spread: Any) -> Any:
    """Of a walk through a blind gap, for positive times."""
    deviation = (np.log(seconds) - log_mean) / (_T_SCALE * log_spread)
    return _T_PEAK / (_T_SCALE * log_spread * seconds * (1 + deviation * deviation / 5) ** 3)


def stray_density(gaps: GapParameters, seconds: Any) -> Any:
    return gaps.stray_seconds / (gaps.stray_seconds + seconds) ** 2


def resume_density(gaps: GapParameters, seconds: Any, metres: Any) -> Any:
    """The density of the time that a track was lost, times the odds of resuming so near."""
    variance = gaps.resume_metres**2 + (gaps.resume_speed * seconds) ** 2
    variance = np.minimum(variance, gaps.resume_most_metres**2)
    near = gaps.zone_square_metres / (2 * np.pi * variance) / (1 + metres**2 / (6 * variance)) ** 4
    median = gaps.resume_seconds
    return median / (median + seconds) ** 2 * np.fmax(near, 1.0 * np.isnan(metres))


def handover_density(seconds: Any, mean: Any, spread: Any) -> Any:
    """Between views that meet or overlap: Student's t with HANDOVER_FREEDOM degrees of freedom."""
    base = 2 + ((seconds - mean) / spread) ** 2
    return 1 / (spread * base * np.sqrt(base))


def handover_by(seconds: Any, mean: Any, spread: Any) -> Any:
    """The share of handovers whose gap is shorter."""
    deviation = (seconds - mean) / spread
    return (1 + deviation / np.sqrt(2 + deviation**2)) / 2


def alongside_density(gaps: GapParameters, seconds: Any) -> Any:
    """Of the time from one entry to the next, where two views show much the same floor.

    Half come into both at about once, and half into the second some time during their stay.
    """
    at_once, later = gaps.alongside_seconds
    return (at_once / (at_once + seconds) ** 2 + later / (later + seconds) ** 2) / 2


_route, _stray, _resume = inlined(route_density), inlined(stray_density), inlined(resume_density)
_handover, _alongside = inlined(handover_density), inlined(alongside_density)


@inlined
def still_there(early: Any, late: Any) -> bool:
    """Whether one ROW lasts until another begins."""
    return bool(early.running or early.leave.time >= late.enter.time)


@inlined
def gap_between(gaps: GapParameters, early: Any, late: Any) -> float:
    """Someone who is still in view is supposed to leave soon."""
    seconds = late.enter.time - early.leave.time
    return float(min(seconds, 0.0) - gaps.running_seconds if early.running else seconds)


@inlined
def link_odds(routes: Rows, gaps: GapParameters, early: Any, late: Any) -> float:
    """How much likelier `late` is as the passage after `early` than as a newcomer's first."""
    seconds, route = gap_between(gaps, early, late), routes[early.leave.zone, late.enter.zone]
    if seconds <= 0 and route.exclusive:
        return 0.0
    density = 0.0
    if seconds < gaps.longest_handover_seconds:
        density = route.handover * _handover(seconds, route.handover_mean, route.handover_spread)
    if seconds <= 0:
        since = max(late.enter.time - early.enter.time, 0.0)
        density += routes[early.enter.zone, late.enter.zone].alongside * _alongside(gaps, since)
        if not (route.stated or (early.precision[0] and late.precision[0])):
            density *= gaps.featureless_overlap
        return float(density / (route.birth_rate * late.birth_factor))
    density += route.stray * _stray(gaps, seconds)
    for order in range(ORDERS):
        if route.share[order] > 0:
            mean, spread = route.log_mean[order], route.log_spread[order]
            density += route.share[order] * _route(seconds, mean, spread)
    if route.resumed > 0:
        start, end = early.leave.metres, late.enter.metres
        metres = math.hypot(end[0] - start[0], end[1] - start[1])
        density += route.resumed * _resume(gaps, seconds, metres)
    return float(density / (route.birth_rate * late.birth_factor))
