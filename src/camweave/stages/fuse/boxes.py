"""The boxes of one instant, from all cameras, as measurements of upright people."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from camweave.core.records import CameraTracks, Floats, Ints
from camweave.stages.fuse.calibration import HEIGHT_VARIANCE, Calibration
from camweave.stages.fuse.likelihood import CUT, LAG, VARIANCE, fit_alone
from camweave.stages.fuse.optics import INWARD, Optics, edges_of

_ANYWHERE_VARIANCE = 300.0**2
# An edge this near the picture's border, as a share of the box's height, is not the body's.
_BORDER_SHARE = 0.02
# A box this many pixels high has twice the error variance of a large one.
_COARSE_PIXELS = 30.0
_LATE_SPEED_VARIANCE = 0.3**2  # of the velocity by which a late box is carried to the instant
_HEADLESS_VARIANCE = 0.6**2  # of the top edge, where only a homography is known


@dataclass(frozen=True, eq=False)
class Offer:
    """The boxes that one frame offers."""

    boxes: Floats  # (m, 4)
    scores: Floats  # (m,)
    rows: Ints  # (m,) in the frame's tracks; -1 for a box that no track took
    ids: Ints  # (m,) of those tracks; 0 for none
    features: Floats  # (m, d)
    weights: Floats  # (m,) of the features

    @staticmethod
    def tracked(frame: CameraTracks, rows: Ints) -> "Offer":
        looks = frame.features[rows], frame.feature_weights[rows]
        return Offer(frame.boxes[rows], frame.scores[rows], rows, frame.ids[rows], *looks)

    @staticmethod
    def detected(frame: CameraTracks) -> "Offer":
        """What was really seen. A camera's tracker smooths boxes and drops those that it doubts,
        though other cameras may bear them out; so the detections are used where they are known."""
        seen, raw = np.flatnonzero(frame.sources >= 0), frame.detections
        if not raw:
            return Offer.tracked(frame, seen)
        rows = np.full(len(raw), -1)
        rows[frame.sources[seen]] = seen
        looks: tuple[Floats, Floats]
        if not frame.features.size and raw.features is None:
            looks = np.zeros((len(raw), 0)), np.zeros(len(raw))
        elif raw.features is not None and raw.features.size:
            looks = raw.features, raw.scores
        else:
            looks = gather(frame.features, rows, 0), gather(frame.feature_weights, rows, 0)
        return Offer(raw.boxes, raw.scores, rows, gather(frame.ids, rows, 0), *looks)


@dataclass(frozen=True, eq=False)
class Boxes:
    """Measurements, sorted by camera."""

    offered: Ints  # (m,) each one's place among all the boxes offered
    cameras: Ints  # (m,)
    scores: Floats  # (m,)
    rows: Ints  # (m,) as in `Offer`
    ids: Ints  # (m,)
    edges: Floats  # (m, 4, 7) as `likelihood` takes them
    precisions: Floats  # (m, 4) that the edges deserve, judged by the box alone
    positions: Floats  # (m, 2) where each box alone puts its person
    evidence: Floats  # (m,) log-likelihood, summed over the floor's square metres
    misfits: Floats  # (m,) how unlike a person's its shape is, in nats

    def __len__(self) -> int:
        return len(self.cameras)


class Gauge:
    """Measures boxes, and counts those that no person on the floor could give."""

    def __init__(self, optics: Optics, calibration: Calibration) -> None:
        self._optics, self._calibration = optics, calibration
        self.skipped = np.zeros(len(optics.views), int)

    def measure(self, offers: Mapping[int, Offer], lags: Floats) -> Boxes:
        """`offers` are by camera, in order; `lags` are seconds from the instant to each frame."""
        optics, parts = self._optics, offers.values()
        cameras = np.repeat(np.array(list(offers), int), [len(part.rows) for part in parts])
        scores = np.clip(np.concatenate([np.zeros(0), *(part.scores for part in parts)]), 0, 1)
        rows = np.concatenate([np.zeros(0, int), *(part.rows for part in parts)])
        ids = np.concatenate([np.zeros(0, np.int64), *(part.ids for part in parts)])
        with np.errstate(all="ignore"):
            real = edges_of(np.concatenate([np.zeros((0, 4)), *(part.boxes for part in parts)]))
            ideal = optics.undistort(cameras, real)
            sound = (real[:, 1::2] > real[:, ::2]).all(1) & np.isfinite(ideal.sum(1) + scores)
            standing = sound & optics.below_horizon(cameras, ideal)
            kept = np.flatnonzero(standing & optics.looked_at(cameras, real))
        # The camera's own chain has counted the unsound ones.
        self.skipped += np.bincount(cameras[sound & ~standing], minlength=len(self.skipped))
        cameras, scores = cameras[kept], scores[kept]
        edges = self._edges(cameras, scores, real[kept], ideal[kept])
        edges[..., LAG] = (lags + self._calibration.lags)[cameras, None]
        edges[..., VARIANCE] += _LATE_SPEED_VARIANCE * lags[cameras, None] ** 2
        beliefs = vague(np.zeros((len(kept), 2)), _ANYWHERE_VARIANCE, self._calibration.height)
        fits, precisions = fit_alone(beliefs, edges)
        positions = beliefs[:, :2, 3]
        evidence = fits[:, 0] + np.log(2 * np.pi * _ANYWHERE_VARIANCE)
        evidence += 0.5 * (positions**2).sum(1) / _ANYWHERE_VARIANCE
        return Boxes(
            kept,
            cameras,
            scores,
            rows[kept],
            ids[kept],
            edges,
            precisions,
            positions,
            evidence,
            fits[:, 1],
        )

    def _edges(self, cameras: Ints, scores: Floats, real: Floats, ideal: Floats) -> Floats:
        optics, calibration = self._optics, self._calibration
        tall = real[:, 3] - real[:, 2]
        within = INWARD * (real - optics.borders[cameras]) / (_BORDER_SHARE * tall[:, None] + 1)
        coarseness = (2 - scores) ** 2 * (1 + (_COARSE_PIXELS / np.maximum(tall, 1)) ** 2)
        guessed = np.where(within <= -1, 4.0, 1.0)  # the detector drew it beyond the picture
        edges = np.empty((len(cameras), 4, 7))
        edges[..., :4], doubt = calibration.correct(cameras, optics.planes(cameras, ideal))
        edges[..., VARIANCE] = calibration.noise[cameras] * coarseness[:, None] * guessed + doubt
        edges[~optics.knows_height[cameras], 2, VARIANCE] += _HEADLESS_VARIANCE
        edges[..., CUT] = np.abs(within) < 1
        return edges


def vague(positions: Floats, variance: float, height: float) -> Floats:
    """Beliefs, as `likelihood` takes them, in anybody at all near (n, 2) positions."""
    beliefs = np.empty((len(positions), 3, 4))
    beliefs[:] = [[variance, 0, 0, 0], [0, variance, 0, 0], [0, 0, HEIGHT_VARIANCE, height]]
    beliefs[:, :2, 3] = positions
    return beliefs


def gather(values: Any, rows: Ints, blank: int) -> Any:
    """`values[rows]`, with `blank` where a row is -1."""
    padded = np.empty((len(values) + 1, *values.shape[1:]), values.dtype)
    padded[:-1], padded[-1] = values, blank
    return padded[rows]
