"""The boxes of one instant, from all cameras, as measurements of upright people."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from camweave.core.records import CameraTracks, Floats, Ints
from camweave.stages.fuse.cameras.errors import CameraErrors
from camweave.stages.fuse.cameras.optics import INWARD, Optics, edges_of
from camweave.stages.fuse.measurement.likelihood import CUT, LAG, MEAN, VARIANCE, fit_alone
from camweave.stages.fuse.parameters import FuseParameters

_FLAT_VARIANCE = 300.0**2  # stands in for a flat prior on the floor


@dataclass(frozen=True, eq=False)
class MeasuredBoxes:
    """The m usable boxes of an instant, sorted by camera."""

    offered: Ints  # (m,) each one's place among all the boxes offered
    cameras: Ints  # (m,)
    scores: Floats  # (m,)
    sources: Ints  # (m,) rows of each frame's detections; -1 for an inferred box
    ids: Ints  # (m,) of the box tracks that took them; 0 for none
    edges: Floats  # (m, 4, 7) as `likelihood` takes them
    precisions: Floats  # (m, 4) that the edges deserve, judged by the box alone
    positions: Floats  # (m, 2) where each box alone puts its person
    areas: Floats  # (m,) the root of the determinant of that position's covariance
    evidence: Floats  # (m,) log-likelihood, summed over the floor's square metres
    misfits: Floats  # (m,) the log-likelihood by which its shape falls short of a person's

    def __len__(self) -> int:
        return len(self.cameras)


class BoxModel:
    """Measures boxes, and counts those that no person on the floor could give."""

    def __init__(self, optics: Optics, errors: CameraErrors, parameters: FuseParameters) -> None:
        self._optics, self._errors, self._parameters = optics, errors, parameters
        self._above_horizon = np.zeros(len(optics.views), int)

    def measure(self, frames: Mapping[int, CameraTracks], lags: Floats) -> MeasuredBoxes:
        """`frames` are by camera, in order; `lags` are seconds from the instant to each frame."""
        optics, parts = self._optics, frames.values()
        for camera, frame in frames.items():
            optics.resize(camera, frame.size)
        cameras = np.repeat(np.array(list(frames), int), [len(part) for part in parts])
        scores = np.clip(np.concatenate([np.zeros(0), *(part.scores for part in parts)]), 0, 1)
        sources = np.concatenate([np.zeros(0, int), *(part.sources for part in parts)])
        ids = np.concatenate([np.zeros(0, np.int64), *(part.ids for part in parts)])
        with np.errstate(all="ignore"):
            real = edges_of(np.concatenate([np.zeros((0, 4)), *(part.boxes for part in parts)]))
            planes = optics.planes(cameras, real)
            sound = (real[:, 1::2] > real[:, ::2]).all(1) & np.isfinite(real.sum(1) + scores)
            standing = sound & np.isfinite(planes).all((1, 2))
            kept = np.flatnonzero(standing & optics.looked_at(cameras, real))
        # The camera's own chain has counted the unsound ones.
        np.add.at(self._above_horizon, cameras[sound & ~standing], 1)
        cameras, scores = cameras[kept], scores[kept]
        edges = self._edges(cameras, scores, real[kept], planes[kept], lags)
        beliefs = self.anybody(len(kept), _FLAT_VARIANCE)
        (evidence, misfits), precisions = fit_alone(beliefs, edges, self._parameters.edges)
        positions = beliefs[:, :2, MEAN]
        evidence += np.log(2 * np.pi * _FLAT_VARIANCE)
        evidence += 0.5 * (positions**2).sum(1) / _FLAT_VARIANCE
        areas = np.sqrt(np.abs(beliefs[:, 0, 0] * beliefs[:, 1, 1] - beliefs[:, 0, 1] ** 2))
        fits = edges, precisions, positions, areas, evidence, misfits
        return MeasuredBoxes(kept, cameras, scores, sources[kept], ids[kept], *fits)

    def health(self, camera: int) -> dict[str, float]:
        return {"boxes_above_horizon": int(self._above_horizon[camera])}

    def anybody(self, count: int, variance: float) -> Floats:
        """Beliefs, as `likelihood` takes them, in people of any height near the origin."""
        beliefs = np.zeros((count, 3, 5))
        beliefs[:, 0, 0] = beliefs[:, 1, 1] = variance
        beliefs[:, 2, [2, MEAN]] = self._parameters.tracks.height_variance, self._errors.height
        return beliefs

    def _edges(
        self, cameras: Ints, scores: Floats, real: Floats, planes: Floats, lags: Floats
    ) -> Floats:
        optics, errors, p = self._optics, self._errors, self._parameters.edges
        tall = (real[:, 1::2] - real[:, ::2]).max(1)  # people may lie across the picture
        within = INWARD * (real - optics.borders[cameras]) / (p.border_share * tall[:, None] + 1)
        coarseness = (2 - scores) ** 2 * (1 + (p.coarse_pixels / np.maximum(tall, 1)) ** 2)
        edges = np.empty((len(cameras), 4, 7))
        edges[..., :4], unlearned = errors.correct(cameras, planes)
        edges[..., VARIANCE] = errors.noise[cameras] * coarseness[:, None] + unlearned
        guessed = ~optics.knows_height[cameras, None]
        edges[..., VARIANCE] += p.headless_variance * guessed * planes[..., 2] ** 2
        edges[..., VARIANCE] += p.late_speed_variance * lags[cameras, None] ** 2
        edges[..., CUT] = np.abs(within) < 1
        edges[..., LAG] = (lags + errors.lags)[cameras, None]
        return edges


def detected(frame: CameraTracks) -> CameraTracks:
    """What was really seen, with id 0 where no track took it. A camera's tracker smooths boxes and
    drops those that it doubts, though other cameras may bear them out."""
    seen, raw = np.flatnonzero(frame.sources >= 0), frame.detections
    sources = np.arange(len(raw)) if raw else frame.sources[seen]
    rows = rows_of(frame, sources) if raw else seen
    boxes, scores = (raw.boxes, raw.scores) if raw else (frame.boxes[seen], frame.scores[seen])
    if raw and raw.features is not None and raw.features.size:
        features, weights = raw.features, raw.scores
    else:
        features, weights = gather(frame.features, rows), gather(frame.feature_weights, rows)
    header = frame.camera, frame.frame, frame.time, frame.size
    return CameraTracks(*header, gather(frame.ids, rows), boxes, scores, sources, features, weights)


def rows_of(frame: CameraTracks, sources: Ints) -> Ints:
    """The row of the frame's track that took each of these detections, or -1."""
    rows = np.full(max(frame.sources.max(initial=0), sources.max(initial=0)) + 2, -1)
    rows[frame.sources] = np.arange(len(frame))
    rows[-1] = -1
    return rows[sources]


def gather(values: Any, rows: Ints, blank: int = 0) -> Any:
    """`values[rows]`, with `blank` where a row is -1."""
    padded = np.empty((len(values) + 1, *values.shape[1:]), values.dtype)
    padded[:-1], padded[-1] = values, blank
    return padded[rows]
