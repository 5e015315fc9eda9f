"""Where each camera, by itself, sees people walk."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from camweave.core.records import Bools, CameraTracks, Floats, Ints
from camweave.stages.fuse.cameras.errors import CameraErrors
from camweave.stages.fuse.cameras.optics import Optics
from camweave.stages.fuse.measurement.boxes import BoxModel
from camweave.stages.fuse.measurement.scan import each_alone
from camweave.stages.fuse.parameters import FuseParameters, ReconcileParameters
from camweave.stages.fuse.tracks import same_keys

Points: TypeAlias = "NDArray[np.complex128]"
"""On the floor, as x + iy: a turn and a change of scale are then one factor."""


class WalkerSample(NamedTuple):
    """n box tracks, each at one time. The arrays may have more axes, which broadcast."""

    cameras: Ints
    tracks: Ints
    times: Floats
    positions: Points
    velocities: Points
    blurs: Points  # squared direction of the ray, times half the variance that is only along it

    def take(self, rows: "Ints | Bools") -> "WalkerSample":
        return WalkerSample._make(column[rows] for column in self)

    def moved(self, factor: "Points | complex", shift: "Points | complex") -> "WalkerSample":
        return self._replace(
            positions=factor * self.positions + shift,
            velocities=factor * self.velocities,
            blurs=factor**2 * self.blurs,
        )

    def mirrored(self) -> "WalkerSample":
        return WalkerSample._make(column.conj() for column in self)

    def after(self, seconds: Floats) -> "WalkerSample":
        positions = self.positions + self.velocities * seconds
        return self._replace(times=self.times + seconds, positions=positions)


def joined(parts: Sequence[WalkerSample]) -> WalkerSample:
    return WalkerSample._make(map(np.concatenate, zip(*parts, strict=True)))


def alike(ours: WalkerSample, theirs: WalkerSample, p: ReconcileParameters) -> Bools:
    """Whether each two may be one person: a Mahalanobis gate on position, and one on velocity."""
    blur, size = ours.blurs + theirs.blurs, np.abs(ours.blurs) + np.abs(theirs.blurs)

    def within(gaps: Points, gate: float) -> Bools:
        mean = gate**2 + size
        distances = mean * abs(gaps) ** 2 - (blur.conj() * gaps**2).real
        near: Bools = distances < mean**2 - abs(blur) ** 2
        return near

    near = within(ours.positions - theirs.positions, p.gate)
    return near & within(ours.velocities - theirs.velocities, p.velocity_gate)


class WalkerFinder:
    """Locates boxes by the calibration as given, with nothing that has been learned."""

    def __init__(self, optics: Optics, parameters: FuseParameters) -> None:
        self._count, self._parameters = len(optics.views), parameters
        errors = CameraErrors(self._count, parameters.tracks.height, parameters.errors)
        self._boxes = BoxModel(optics, errors, parameters)

    def positions(self, camera: int, frame: CameraTracks) -> Floats:
        """(n, 2) for each box; NaN where it shows no floor."""
        boxes = self._boxes.measure({camera: frame}, np.zeros(self._count))
        positions = np.full((len(frame), 2), np.nan)
        positions[boxes.offered] = boxes.positions
        return positions

    def stand(self, frames: Mapping[int, CameraTracks]) -> tuple[WalkerSample, Ints]:
        """Those who are detected and well placed, as yet with no velocity; and for each camera,
        how many of its boxes show any floor."""
        p, times = self._parameters, np.zeros(self._count)
        boxes = self._boxes.measure(dict(sorted(frames.items())), times)
        people = each_alone(boxes, np.ones(self._count), p.tracks.height, p.tracks).tracks
        (xx, xy), (_, yy) = people.covariance[:, :2, :2].transpose(1, 2, 0)
        times[list(frames)] = [frame.time for frame in frames.values()]
        points = people.mean[:, 0] + 1j * people.mean[:, 1]
        blurs = (xx - yy) / 2 + 1j * xy
        found = WalkerSample(
            boxes.cameras, boxes.ids, times[boxes.cameras], points, 0 * points, blurs
        )
        good = (boxes.sources >= 0) & (xx + yy < p.reconcile.vaguest_variance)
        return found.take(good), np.bincount(boxes.cameras, minlength=self._count)

    def walk(self, before: WalkerSample, after: WalkerSample, time: float) -> WalkerSample:
        """Those who have walked from one stand to the next, as they are at `time`."""
        keys = (each.tracks * self._count + each.cameras for each in (after, before))
        rows, columns = same_keys(*keys)
        after, before = after.take(rows), before.take(columns)
        seconds = np.where(after.times > before.times, after.times - before.times, np.inf)
        walkers = after._replace(velocities=(after.positions - before.positions) / seconds)
        walking = np.abs(walkers.velocities) > self._parameters.reconcile.least_speed
        return walkers.after(time - walkers.times).take(walking)
