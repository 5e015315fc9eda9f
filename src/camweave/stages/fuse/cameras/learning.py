"""What overlapping cameras teach about each other."""

import copy
import math
from collections.abc import Mapping

import numpy as np
from scipy.special import expit

from camweave.core.records import Bools, Floats
from camweave.stages.fuse.cameras.detection import Trust, Visibility
from camweave.stages.fuse.cameras.errors import CameraErrors
from camweave.stages.fuse.cameras.optics import Optics
from camweave.stages.fuse.cameras.saving import Learner
from camweave.stages.fuse.measurement.scan import Scan, others
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.tracks import FloorTracks


class CrossCameraLearner:
    """Owns all that is learned of the cameras. Each is judged only by what the others say."""

    def __init__(self, optics: Optics, parameters: FuseParameters) -> None:
        count, self._parameters = len(optics.views), parameters
        self.errors = CameraErrors(count, parameters.tracks.height, parameters.errors)
        self.trust = Trust(count, parameters.visibility)
        self.visibility = Visibility(optics, parameters.visibility)
        self.parts: list[Learner] = [self.errors, self.trust, self.visibility]
        self._unlearned = copy.deepcopy([part.learned() for part in self.parts])
        self._budget = parameters.errors.first_boxes  # instants are skipped while it is spent

    def learn(self, scan: Scan, owners: FloorTracks, witnesses: Bools, seconds: float) -> None:
        """Take in k measurements, with the tracks that took them.

        `witnesses` is (k, cameras): which cameras have a box for each, now or very lately.
        """
        for part in (self.errors, self.trust, self.visibility):
            part.forget(seconds)
        p = self._parameters.errors
        self._budget = min(self._budget + p.boxes_a_second * seconds, p.first_boxes)
        if self._budget > 0:
            weights = scan.measurements.frame_weights
            self._budget -= weights[scan.boxes.cameras].sum() / len(weights)
            self._learn(scan, owners, others(witnesses), seconds)

    def unlearn(self, cameras: list[int], offsets: Mapping[int, Floats]) -> None:
        """Forget what a fault has taught of these cameras, and of any that lost its trust by it.

        Floor errors are kept, but for those in `offsets`.
        """
        misled = self.trust.overall() < self._parameters.visibility.misled_trust
        misled[cameras], kept = True, self.errors.offsets.copy()
        for part, fresh in zip(self.parts, self._unlearned, strict=True):
            learned = {name: rows.copy() for name, rows in part.learned().items()}
            for name, rows in learned.items():
                rows[misled] = fresh[name][misled]
            part.resume(learned)
        self.errors.offsets[:] = [offsets.get(*each) for each in enumerate(kept)]

    def health(self, camera: int) -> dict[str, float]:
        east, north = self.errors.offsets[camera].tolist()
        return {
            "floor_error_m": math.hypot(east, north),
            "floor_error_x_m": east,
            "floor_error_y_m": north,
            "clock_error_s": float(self.errors.lags[camera]),
            "box_noise_m": math.sqrt(self.errors.noise[camera].mean()),
            "trust": float(self.trust.overall()[camera]),
        }

    def _learn(self, scan: Scan, owners: FloorTracks, witnessed: Bools, seconds: float) -> None:
        boxes, found, weights = scan.boxes, scan.taken >= 0, scan.measurements.frame_weights
        existence, (people, cameras) = expit(owners.log_odds), np.nonzero(found)
        rows, borne_out = scan.taken[found], existence[people] * witnessed[found]
        edges, checks, velocities = boxes.edges[rows], scan.checks[:, rows], owners.mean[people, 2:]
        self.errors.learn(cameras, edges, checks, velocities, borne_out * weights[cameras])
        self.errors.learn_height(scan.measurements.tracks, existence * min(seconds, 1))

        # A box that nobody bears out counts against its camera only if somebody could have.
        unseen = np.log1p(-scan.detectability.probabilities.T) * scan.running
        checkable = -np.expm1(unseen.sum(1, keepdims=True) - unseen)
        real, checked = np.zeros(len(boxes)), np.ones(len(boxes))
        real[rows], checked[rows] = borne_out, np.maximum(checkable[found] ** 2, borne_out)
        by_box = weights[boxes.cameras]
        self.trust.learn(boxes.cameras, boxes.scores, real * by_box, checked * by_box)

        # Only walkers teach this, or a ghost that stands still would excuse its own misses.
        credit = np.maximum(existence, self._parameters.visibility.walker_credit) * owners.walking()
        lessons = credit[:, None] * witnessed * weights
        self.visibility.learn(scan.detectability, found.T, lessons.T)
