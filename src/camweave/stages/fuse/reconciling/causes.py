"""Why two cameras put the same walkers in different places."""

import cmath
import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from camweave.core.records import Bools, Ints
from camweave.stages.fuse.parameters import ReconcileParameters
from camweave.stages.fuse.reconciling.walkers import WalkerSample, alike

_REFINED, _REFINEMENTS = 4, 3  # the best guesses, and the rounds of least squares on each
_LAG_STEP_SECONDS = 0.25
_WIDEST_SCALE = 5.0
_NOTED_DEGREES, _NOTED_SCALE = 5.0, 1.5  # less is not worth a mention


class Fault(Enum):
    SWAP = auto()
    CLOCK = auto()
    SHIFT = auto()
    FRAME = auto()
    MIRROR = auto()


class Cause(NamedTuple):
    """What brings one camera's walkers onto another's."""

    fault: Fault
    share: float  # of the walkers, that then match
    size: float = 0.0  # metres by which they move, or seconds for a clock
    factor: complex = 1  # the turn and the change of scale
    shift: complex = 0

    def reversed(self) -> "Cause":
        """The same from the other camera's side; only a plain shift keeps its meaning."""
        return self._replace(shift=-self.shift)

    def words(self, other: str) -> str:
        degrees, scale = abs(math.degrees(cmath.phase(self.factor))), abs(self.factor)
        scale, off = max(scale, 1 / scale), f"puts people {self.size:.1f} m from where {other} does"
        if self.fault is Fault.SWAP:
            return f"it fits {other}'s calibration, and {other} fits its own: they seem swapped"
        if self.fault is Fault.CLOCK:
            return f"its clock seems {self.size:.1f} s off {other}'s; see `clock_offset`"
        if self.fault is Fault.MIRROR:
            return f"its calibration {off}, as in a mirror: x and y are swapped, or one is reversed"
        if scale > _NOTED_SCALE:
            scaled = f"at a scale some {scale:.2g} times off"
            return f"its calibration {off}, {scaled}: one is not in metres"
        if degrees > _NOTED_DEGREES:
            turned = f"turned by {degrees:.0f} degrees"
            return f"its calibration {off}, {turned}: the axes differ, or a camera has moved"
        return f"its calibration {off}: the origins differ, or a camera has moved"


class _CauseFit(NamedTuple):
    cause: Cause
    matched: Ints  # rows of our walkers


def explain(
    ours: WalkerSample,
    theirs: WalkerSample,
    swapped: tuple[WalkerSample, WalkerSample] | None,
    p: ReconcileParameters,
) -> Cause | None:
    """The simplest cause that matches far more walkers than the calibration does, if there is one.

    `swapped` are both cameras' walkers as each other's calibration places them.
    """
    if len(ours.times) > len(theirs.times):  # look for the fewer among the more
        cause = explain(theirs, ours, swapped, p)
        return cause and cause.reversed()
    search = _Search(ours, theirs, p)
    least = p.explained_gain * search.as_given(Fault.SHIFT).cause.share
    if swapped:
        fewer, more = sorted(swapped, key=lambda walkers: len(walkers.times))
        other = _Search(fewer, more, p)
        if other.telling(fit := other.as_given(Fault.SWAP), max(least, p.swapped_share)):
            return fit.cause
    fits = [search.lag(), *map(search.best, (Fault.SHIFT, Fault.FRAME, Fault.MIRROR))]
    causes = [fit.cause for fit in fits if search.telling(fit, max(least, p.explained_share))]
    best = max((cause.share for cause in causes), default=0.0)
    return next((cause for cause in causes if cause.share >= p.simpler_share * best), None)


class _Search:
    """RANSAC over pairs of walkers seen at one time. A pair's velocities give turn and scale."""

    def __init__(
        self, ours: WalkerSample, theirs: WalkerSample, parameters: ReconcileParameters
    ) -> None:
        self._parameters, self._theirs = parameters, theirs
        together = ours.times[:, None] == theirs.times
        stride = max(math.ceil(together.sum() / parameters.most_pairs), 1)
        kept = np.arange(0, len(ours.times), stride)
        self._ours = ours.take(kept)
        self._rows, self._columns = np.nonzero(together[kept])

    def telling(self, fit: _CauseFit, least_share: float) -> bool:
        """Whether a fit is more than chance gives."""
        p, matched = self._parameters, self._ours.take(fit.matched)
        if fit.cause.share < least_share or len(set(matched.times)) < p.explained_samples:
            return False
        steady = np.vander(matched.times - matched.times[0], 2)
        bends = matched.positions - steady @ np.linalg.pinv(steady) @ matched.positions
        return bool(np.sqrt(np.mean(np.abs(bends) ** 2)) > p.least_bend)

    def as_given(self, fault: Fault) -> _CauseFit:
        ours, theirs = self._ours.take(self._rows), self._theirs.take(self._columns)
        return self._fit(Cause(fault, 0), alike(ours, theirs, self._parameters))

    def lag(self) -> _CauseFit:
        p, ours = self._parameters, self._ours
        apart = abs(ours.times[:, None] - self._theirs.times)
        rows, columns = np.nonzero(apart < p.most_lag_seconds)
        ours, theirs = ours.take(rows), self._theirs.take(columns)
        nearest = ((ours.positions - theirs.positions) / theirs.velocities).real
        theirs = theirs.after(np.clip(nearest, -p.sample_seconds / 2, p.sample_seconds / 2))
        same = alike(ours, theirs, p)
        rows, lags = rows[same], (theirs.times - ours.times)[same]
        tried = np.arange(-p.most_lag_seconds, p.most_lag_seconds, _LAG_STEP_SECONDS)
        near = max(abs(lags - tried[:, None]) < 1.5 * _LAG_STEP_SECONDS, key=np.count_nonzero)
        matched, lag = np.unique(rows[near]), np.median(lags[near]) if near.any() else 0.0
        return _CauseFit(Cause(Fault.CLOCK, self._share(len(matched)), abs(float(lag))), matched)

    def best(self, fault: Fault) -> _CauseFit:
        p, given = self._parameters, self._ours.take(self._rows)
        ours = given.mirrored() if fault is Fault.MIRROR else given
        theirs = self._theirs.take(self._columns)
        if not len(self._rows):
            return self.as_given(fault)
        picks = np.unique(np.linspace(0, len(self._rows) - 1, p.guesses).astype(int))[:, None]
        factors = (theirs.velocities / ours.velocities)[picks] ** (fault is not Fault.SHIFT)
        shifts = theirs.positions[picks] - factors * ours.positions[picks]
        guessed = alike(ours.moved(factors, shifts), theirs, p)
        guessed = guessed[guessed.sum(1) >= p.guessed_share * len(self._ours.times)]
        fits = [_CauseFit(Cause(fault, 0), np.zeros(0, int))]
        for same in guessed[np.argsort(-guessed.sum(1), kind="stable")[:_REFINED]]:
            factor, shift = 1 + 0j, 0j
            for _ in range(_REFINEMENTS):
                if same.any():
                    factor, shift = _least_squares(ours.take(same), theirs.take(same), fault)
                    same = alike(moved := ours.moved(factor, shift), theirs, p)
            if same.any() and 1 / _WIDEST_SCALE < abs(factor) < _WIDEST_SCALE:
                metres = float(np.median(abs(moved.positions - given.positions)[same]))
                fits.append(self._fit(Cause(fault, 0, metres, factor, shift), same))
        return max(fits, key=lambda fit: fit.cause.share)

    def _fit(self, cause: Cause, same: Bools) -> _CauseFit:
        matched = np.unique(self._rows[same])
        share = self._share(min(len(matched), len(np.unique(self._columns[same]))))
        return _CauseFit(cause._replace(share=share), matched)

    def _share(self, count: int) -> float:
        return count / max(len(self._ours.times), 1)


def _least_squares(
    ours: WalkerSample, theirs: WalkerSample, fault: Fault
) -> tuple[complex, complex]:
    """The factor and shift from ours to theirs. A velocity counts as one second's step."""
    a, b = (np.append(w.positions - w.positions.mean(), w.velocities) for w in (ours, theirs))
    factor = 1 if fault is Fault.SHIFT else np.vdot(a, b) / np.vdot(a, a)
    return complex(factor), complex(np.mean(theirs.positions - factor * ours.positions))
