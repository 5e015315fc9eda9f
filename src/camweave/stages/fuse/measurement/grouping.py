"""Which boxes of one instant show the same person."""

from dataclasses import dataclass

import numpy as np
from scipy.special import logit

from camweave.core.records import Floats, Ints
from camweave.estimation.assignment import assign
from camweave.estimation.compiled import compiled
from camweave.stages.fuse.measurement.boxes import BoxModel, MeasuredBoxes
from camweave.stages.fuse.measurement.likelihood import MEAN, fit_camera
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.tracks import stray_density


@dataclass(frozen=True, eq=False)
class Predictions:
    """The people who may be in an instant."""

    beliefs: Floats  # (n, 3, 5) as `likelihood` takes them
    probabilities: Floats  # (cameras, n) that they are there and get a box
    affinities: Floats  # (n, m) log odds for each box, from appearance and the cameras' own tracks


class BoxGrouping:
    """Coordinate ascent on the joint assignment, a camera at a time.

    Each camera's boxes are matched to people as their prediction and their boxes in all other
    cameras place them. A box that is left over starts a newcomer, who then competes for boxes
    like anyone else. Rows are the predicted people, then the newcomers.
    """

    def __init__(
        self,
        model: BoxModel,
        boxes: MeasuredBoxes,
        log_odds: Floats,  # (m,) that each box is real
        predicted: Predictions,
        parameters: FuseParameters,
    ) -> None:
        p, (cameras, self._known) = parameters.scan, predicted.probabilities.shape
        self._boxes, self._used, self._parameters = boxes, self._known, parameters
        self._starts = np.searchsorted(boxes.cameras, np.arange(cameras + 1)).tolist()
        room = (p.sweeps - 1) * len(boxes)
        self._taken = np.full((self._known + room, cameras), -1)
        self._beliefs = np.vstack([predicted.beliefs, model.anybody(room, p.newcomer_variance)])
        strays = stray_density(log_odds, boxes.areas, parameters.tracks)
        self._costs = boxes.evidence + strays
        detection = np.ascontiguousarray(logit(predicted.probabilities)[boxes.cameras].T)
        self._gains = predicted.affinities + detection - self._costs
        self._seeds = log_odds > p.least_seed_log_odds
        # The probability that a box which no known person explains is a newcomer's; 0 for no box.
        self._newness = np.append(parameters.tracks.birth_rate * np.exp(-strays), 0)

    def solve(self) -> tuple[Ints, Floats]:
        """Each group's (k, cameras) rows of boxes or -1, and the belief that gathered it."""
        cameras = sorted(set(self._boxes.cameras.tolist()))
        calm = 0  # turns since a known person's box last changed
        for turn, camera in enumerate(cameras * self._parameters.scan.sweeps):
            if turn >= 2 * len(cameras) and calm >= len(cameras) - 1:
                break
            calm = 0 if self._match(camera, seeding=turn >= len(cameras)) else calm + 1
        used = np.flatnonzero(self._taken.max(1) >= 0)
        return self._taken[used], self._beliefs[used]

    def _match(self, camera: int, seeding: bool) -> bool:
        """Match one camera's boxes afresh, and tell whether a known person's has changed."""
        first, end, known = self._starts[camera], self._starts[camera + 1], self._known
        taken, p = self._taken[: self._used], self._parameters
        before = taken[:known, camera].tolist()
        taken[:, camera] = -1
        priors = _newcomer_log_odds(taken, known, self._newness, p.scan.newcomer_detected)
        sought, edges = priors > -np.inf, self._boxes.edges
        fits = fit_camera(self._beliefs, taken, sought, edges, first, end, p.edges)
        fits[:known] += self._gains[:, first:end]
        fits[known:] += priors[known:, None] - self._costs[first:end]
        rows, columns = assign(fits)
        taken[rows, camera] = first + columns
        if seeding and len(columns) < end - first:
            left = self._seeds[first:end].copy()
            left[columns] = False
            seeds = first + left.nonzero()[0]
            new = slice(self._used, self._used + len(seeds))
            self._taken[new, camera], self._used = seeds, new.stop
            self._beliefs[new, :2, MEAN] = self._boxes.positions[seeds]
        return bool(before != taken[:known, camera].tolist())


@compiled(error_model="numpy")
def _newcomer_log_odds(taken: Ints, known: int, newness: Floats, detected: float) -> Floats:
    """That each newcomer is real, given their boxes, and gets one more; 0 for the known rows."""
    log_odds = np.zeros(len(taken))
    for row in range(known, len(taken)):
        support = 0.0
        for box in taken[row]:
            support += newness[box]
        probability = detected * min(support, 1.0)
        log_odds[row] = np.log(probability / (1 - probability))
    return log_odds
