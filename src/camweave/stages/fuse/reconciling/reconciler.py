"""Which of a place's calibrated cameras are fused, which work alone, and why."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from camweave.core.records import Bools, CameraTracks, Floats, Ints
from camweave.stages.fuse.cameras.optics import Optics
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.reconciling.agreement import Agreement, components
from camweave.stages.fuse.reconciling.causes import Fault
from camweave.stages.fuse.reconciling.inquiries import Inquiries

_BLIND = (
    "it shares nobody with {}, though by their calibration they overlap: a wall is between them "
    "(give each a `place`), or a calibration or a clock is far off"
)
_SHIFTED = (
    "its calibration puts people about {:.1f} m from where the other cameras do. That is allowed "
    "for, but calibrate it again"
)
_FLOORLESS = (
    "by its calibration most people's feet are above the horizon, so they have no floor position: "
    "it is for another picture size or tilt, or the camera has moved"
)
_ALONE = ". It works alone, so someone may be counted twice"
_WRONG = ". It works alone, and its people have no floor position"


class Grouping(NamedTuple):
    """The part that each camera has, by number. One that is in neither set is known to be wrong:
    its tracks are people with no position."""

    fused: frozenset[int]
    alone: frozenset[int]  # each locates its own tracks


class Reconciler:
    """Cameras that share walkers form groups. Where two groups conflict, the smaller gives way.

    A plain shift is corrected instead.
    """

    def __init__(self, optics: Optics, parameters: FuseParameters) -> None:
        self._names, self._parameters = [view.name for view in optics.views], parameters.reconcile
        count, self._agreement = len(self._names), Agreement(optics, parameters)
        everyone, nobody = frozenset(range(count)), frozenset[int]()
        self.standing = Grouping(everyone, nobody) if count > 1 else Grouping(nobody, everyone)
        self.warnings: dict[str, str] = {}
        self.positions = self._agreement.finder.positions
        self._inquiries = Inquiries(self._agreement, count, parameters.reconcile)
        self._latest: dict[int, CameraTracks] = {}
        self._boxes = np.zeros((2, count))  # lately: all, and those that show the floor
        self._due = -math.inf

    def step(
        self, time: float, frames: Mapping[int, CameraTracks], offsets: Floats
    ) -> dict[int, Floats]:
        """Take an instant and the cameras' (c, 2) floor errors. Gives any that must be replaced."""
        self._latest.update(frames)
        if time < self._due:
            return {}
        latest, self._latest = self._latest, {}
        self._due = time + self._parameters.sample_seconds - 1e-3  # stamps are rounded
        reasons, mended = self._floorless(latest, self._agreement.sample(time, latest, offsets)), {}
        if len(self._names) > 1:
            doubted = np.array([c not in self.standing.fused for c in range(len(self._names))])
            firm = self._agreement.firm(doubted)
            self._inquiries.pursue(time, firm, offsets)
            mended = self._mend(self._groups(firm), offsets)
            reasons |= self._shifted(offsets) | self._decide(self._groups(firm))
        self.warnings = {self._names[c]: f"{self._names[c]}: {why}" for c, why in reasons.items()}
        return mended

    def _groups(self, firm: Bools) -> Ints:
        """Each camera's. A few shared walkers do not hold one that a cause fits better."""
        joined, doubted = self._agreement.joined(), np.zeros(len(firm), bool)
        for a, b in self._inquiries.causes():
            joined[a, b], doubted[a] = False, not firm[a].any()
        return components(firm | (joined & ~doubted & ~doubted[:, None]))

    def _mend(self, groups: Ints, offsets: Floats) -> dict[int, Floats]:
        sizes, mended = np.bincount(groups)[groups], {}
        for (a, b), cause in self._inquiries.causes().items():
            if cause.fault is Fault.SHIFT and sizes[a] == 1:
                error = -np.array([cause.shift.real, cause.shift.imag])
                if sizes[b] > 1:
                    mended = {a: offsets[a] + error}
                elif len(groups) == 2 and cause.size <= self._parameters.shared_shift:
                    mended = {a: offsets[a] + error / 2, b: offsets[b] - error / 2}
        if mended:
            self._inquiries.close(mended)
            self._agreement.forget(list(mended))
            self._agreement.recount(np.array([mended.get(*each) for each in enumerate(offsets)]))
        return mended

    def _decide(self, groups: Ints) -> dict[int, str]:
        """Set the standing, and give the reason for each camera that is in conflict."""
        sizes, reasons, outcomes = np.bincount(groups)[groups], {}, {}
        for a, b in np.argwhere(self._agreement.blind() & (sizes == 1)[:, None]).tolist():
            reasons[a], outcomes[a] = _BLIND.format(self._names[b]), _ALONE
        # A swap has the last word, or else the cause that fits best.
        causes = self._inquiries.causes().items()
        for (a, b), cause in sorted(causes, key=lambda c: (c[1].fault is Fault.SWAP, c[1].share)):
            if groups[a] == groups[b] or sizes[a] > sizes[b]:
                continue
            for member in np.flatnonzero(groups == groups[a]).tolist():
                reasons[member] = cause.words(self._names[b])
                if sizes[a] < sizes[b] or cause.fault is Fault.SWAP:
                    outcomes[member] = _WRONG
                elif outcomes.get(member) != _WRONG and (sizes[a] == 1 or groups[a] > groups[b]):
                    outcomes[member] = _ALONE  # nothing tells which of the two is right
        alone = frozenset(camera for camera, outcome in outcomes.items() if outcome == _ALONE)
        self.standing = Grouping(frozenset(range(len(groups))).difference(outcomes), alone)
        return {camera: why + outcomes.get(camera, "") for camera, why in reasons.items()}

    def _shifted(self, offsets: Floats) -> dict[int, str]:
        gaps = (cdist(offsets, offsets) + np.diag(np.full(len(offsets), np.inf))).min(1)
        far = np.flatnonzero(gaps > self._parameters.warned_shift).tolist()
        return {camera: _SHIFTED.format(gaps[camera]) for camera in far}

    def _floorless(self, frames: Mapping[int, CameraTracks], on_floor: Ints) -> dict[int, str]:
        for camera, frame in frames.items():
            if len(frame):
                self._boxes[:, camera] *= 1 - 1 / self._parameters.recent_samples
                self._boxes[:, camera] += len(frame), on_floor[camera]
        (boxes, placed), (least, share) = self._boxes, self._parameters.floorless
        amiss = (boxes >= least) & (placed < (1 - share) * boxes)
        return dict.fromkeys(np.flatnonzero(amiss).tolist(), _FLOORLESS)
