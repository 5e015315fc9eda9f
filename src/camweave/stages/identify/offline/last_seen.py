"""Mensink's spatio-temporal model (his section 4.2): where and when each person was last seen."""

import numpy as np

from camweave.core.records import Floats
from camweave.stages.identify.offline.paths import PassageEnds, PathModel


def infer(emissions: Floats, seen: PassageEnds, paths: PathModel, times_kept: int) -> Floats:
    """One forward pass, with where and when each person was last seen taken as independent."""
    people = emissions.shape[1]
    shares = np.zeros((paths.zones, paths.zones))
    np.add.at(shares, (paths.origins, paths.destinations), paths.shares)
    zones = np.full((people, paths.zones), 1 / paths.zones)
    times, weights = np.full((people, times_kept + 1), -np.inf), np.zeros((people, times_kept + 1))
    weights[:, 0] = 1  # never seen
    labels, everyone = np.empty_like(emissions), np.arange(people)
    for n, (time, zone) in enumerate(zip(seen.enter, seen.enter_zones, strict=True)):
        arriving, never = np.flatnonzero(paths.destinations == zone), np.isinf(times)
        origins = paths.origins[arriving]
        timing = paths.density(arriving, np.where(never, 0, time - times)[..., None])
        timely = np.einsum("krp,kp->kr", timing, zones[:, origins] / shares[origins, zone])
        timely[never] = paths.first_density * paths.zones
        # Eqs. 4.2 to 4.5.
        travel = (zones @ shares[:, zone]) * (timely * weights).sum(1)
        scores = emissions[n] * (travel + paths.stray_density)
        labels[n] = scores / scores.sum()
        zones *= 1 - labels[n, :, None]
        zones[:, seen.leave_zones[n]] += labels[n]
        # Eq. 4.6: the new time takes the spare column, and the least likely one is dropped.
        spare = weights.argmin(1)
        weights *= 1 - labels[n, :, None]
        times[everyone, spare], weights[everyone, spare] = seen.leave[n], labels[n]
        weights[everyone, weights.argmin(1)] = 0
        weights /= weights.sum(1, keepdims=True)
    return labels
