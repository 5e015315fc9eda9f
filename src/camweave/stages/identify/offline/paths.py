"""Wan and Liu's spatio-temporal model: paths past missed cameras, and the time they take."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from camweave.core.records import Bools, Floats, Ints
from camweave.estimation.gaussian import log_density_diagonal
from camweave.site.settings.identify import TravelTimes

_RARE = 1e-7  # a path less likely than this is left out
# Not 0, lest a wrong head count leave the whole table without an explanation.
_IMPOSSIBLE = 1e-30


class PassageEnds(NamedTuple):
    """Passages in order of entry. A zone is a camera's entry or exit side."""

    enter: Floats  # (n,) seconds
    leave: Floats
    enter_zones: Ints
    leave_zones: Ints
    exclusive: Bools  # (n, n) pairs whose cameras never show one person at once


class PathModel(NamedTuple):
    """The values of the routing variables, for all pairs of zones."""

    origins: Ints  # (p,)
    destinations: Ints
    shares: Floats  # of those who leave the origin: take this path, and are next seen at its end
    seconds: Floats
    variances: Floats
    zones: int
    travel_times: TravelTimes
    stray_odds: float = 0.0  # of a step that no path explains, against a first passage

    @property
    def first_density(self) -> float:
        """The constant that stands in where a person has no earlier passage (eq. 4)."""
        usual = np.average(self.seconds, weights=self.shares) if len(self.shares) else 60.0
        return float(1 / (self.zones * usual))

    @property
    def stray_density(self) -> float:
        return self.stray_odds * self.first_density + _IMPOSSIBLE

    def density(self, chosen: Ints, seconds: Floats) -> Floats:
        """The share of each chosen path, times the density of the seconds. They broadcast."""
        mean, variance = self.seconds[chosen], self.variances[chosen]
        time = np.maximum(seconds, 1e-9)
        if self.travel_times == "gamma":
            shape, rate = mean**2 / variance, mean / variance
            log = shape * np.log(rate * time) - rate * time - gammaln(shape) - np.log(time)
        elif self.travel_times == "log-normal":
            spread = np.log1p(variance / mean**2)
            residual = np.log(time / mean) + spread / 2
            log = log_density_diagonal(residual[..., None], spread[..., None]) - np.log(time)
        else:
            log = log_density_diagonal((time - mean)[..., None], variance[..., None])
        density: Floats = self.shares[chosen] * np.exp(log) * (seconds > 0)
        return density

    def transitions(self, seen: PassageEnds) -> Floats:
        """(n, n + 1): the density of passage i if its person's last was passage l - 1 (eq. 11).

        Column 0 is for a person without an earlier passage.
        """
        table = np.full((len(seen.enter), len(seen.enter) + 1), self.first_density)
        for n, (time, zone) in enumerate(zip(seen.enter, seen.enter_zones, strict=True)):
            gaps, arriving = time - seen.leave, np.flatnonzero(self.destinations == zone)
            earlier, path = (seen.leave_zones[:n, None] == self.origins[arriving]).nonzero()
            sums = np.bincount(earlier, self.density(arriving[path], gaps[earlier]), len(gaps))
            possible = (gaps > 0) | ~seen.exclusive[n]
            table[n, 1:] = sums + np.where(possible, self.stray_density, _IMPOSSIBLE)
        return table


def find_paths(
    first: Floats, onward: Floats, seen: Floats, order: int, travel_times: TravelTimes
) -> PathModel:
    """Every path that misses at most `order` cameras (eqs. 6, 8 and 9).

    `first` and `onward` are (3, zones, zones): a share, and it times the mean and the mean square
    of the seconds. `first` is for walking a link; `onward` for passing a camera unseen and then
    walking one. `seen`: (zones,) the chance of being seen. The shares are not normalised for each
    pair of cameras as in eq. 6, which would lose the chance of getting there at all.
    """
    origins, ends = (first[0] > _RARE).nonzero()
    found = [(origins, ends, *_leg(first, origins, ends))]
    for _ in range(order):
        origins, ends, shares, seconds, variances = found[-1]
        kept, further = (shares[:, None] * onward[0, ends] > _RARE).nonzero()
        share, time, variance = _leg(onward, ends[kept], further)
        sums = shares[kept] * share, seconds[kept] + time, variances[kept] + variance
        found.append((origins[kept], further, *sums))
    origins, ends, shares, seconds, variances = map(np.concatenate, zip(*found, strict=True))
    shares = shares * seen[ends]
    return PathModel(origins, ends, shares, seconds, variances, len(seen), travel_times)


def _leg(moments: Floats, starts: Ints, ends: Ints) -> tuple[Floats, Floats, Floats]:
    share, seconds, squares = moments[:, starts, ends]
    return share, seconds / share, np.maximum(squares / share - (seconds / share) ** 2, 1e-6)
