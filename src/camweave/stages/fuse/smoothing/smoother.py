"""A fixed-lag smoother over the filter's steps.

One backward pass over the window does two things for each of the filter's tracks. The
Rauch-Tung-Striebel recursion smooths the filter's posteriors, which gives the positions. A Kalman
filter in reversed time sums up the measurements still to come, which gives the relinker a future
that does not lean on the filter's idea of the past.
"""

import math
from collections import deque
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from camweave.core.records import CameraTracks, Floats
from camweave.estimation import kalman
from camweave.stages.fuse.measurement.boxes import gather, rows_of
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.smoothing.relinking import Relinker
from camweave.stages.fuse.tracks import FilterStep, FloorEstimate, FloorTracks, same_keys, unmatched

_REVERSAL = np.array([1.0, 1.0, -1.0, -1.0])


@dataclass(frozen=True, eq=False)
class _Hindsight:
    """The filter's tracks that are measured at an instant or after it."""

    future: FloorTracks  # from their measurements alone; `idle` is the time to the next one
    mean: Floats  # (n, 4) smoothed, at that next measurement
    covariance: Floats  # (n, 4, 4)


class FloorSmoother:
    """Answers each of the filter's steps again, in order, at most `delay` seconds later."""

    def __init__(self, relinker: Relinker, delay: float, parameters: FuseParameters) -> None:
        self._relinker, self._delay, self._parameters = relinker, delay, parameters
        self._window: deque[FilterStep] = deque()

    def push(self, step: FilterStep, frames: Mapping[int, CameraTracks]) -> list[FloorEstimate]:
        """`frames` are the step's, as the cameras smoothed them. Their tracks count from now on."""
        box_tracks = np.zeros_like(step.measured.box_tracks)
        for camera, frame in frames.items():
            box_tracks[:, camera] = gather(frame.ids, rows_of(frame, step.sources[:, camera]))
        self._window.append(replace(step, measured=replace(step.measured, box_tracks=box_tracks)))
        if step.time - self._window[0].time < self._delay:
            return []
        return self._answer(step.time - self._delay * (1 - self._parameters.relinking.batch_share))

    def flush(self) -> list[FloorEstimate]:
        return self._answer(math.inf) if self._window else []

    def _answer(self, until: float) -> list[FloorEstimate]:
        return [self._estimate(self._window.popleft(), each) for each in self._look_back(until)]

    def _look_back(self, until: float) -> list[_Hindsight]:
        """For each instant up to `until`."""
        model, newest, found = self._parameters.tracks, self._window[-1], []
        time, future = newest.time, newest.measured.take(np.zeros(0, int))
        mean, covariance = np.zeros((0, 4)), np.zeros((0, 4, 4))
        for step in reversed(self._window):
            future.predict(min(time - step.time, model.lost_seconds))
            time, measured, filtered = step.time, step.measured, step.posteriors
            measured.fit_embeddings(future.embeddings.shape[1])
            rows, columns = same_keys(future.keys, measured.keys)
            mean[rows], covariance[rows] = self._smooth(
                filtered.take(columns), mean[rows], covariance[rows], future.idle[rows]
            )
            future.update(rows, measured.take(columns))
            if (last := unmatched(len(measured), columns)).size:
                future = future.joined(measured.take(last))
                mean = np.vstack([mean, filtered.mean[last]])
                covariance = np.vstack([covariance, filtered.covariance[last]])
            if time <= until:
                likely = (future.idle == 0) | (future.log_odds + model.birth_log_odds > 0)
                forwards = future.take(likely)
                forwards.mean *= _REVERSAL
                forwards.covariance *= np.outer(_REVERSAL, _REVERSAL)
                found.append(_Hindsight(forwards, mean[likely], covariance[likely]))
        return found[::-1]

    def _estimate(self, step: FilterStep, hindsight: _Hindsight) -> FloorEstimate:
        future, mean, covariance = hindsight.future, hindsight.mean, hindsight.covariance
        people, reported = self._relinker.step(step.time, step.measured, future)
        if (gap := reported & (future.idle > 0)).any():
            mean[gap], covariance[gap] = self._smooth(
                people.take(gap), mean[gap], covariance[gap], future.idle[gap]
            )
        people = replace(people, mean=mean, covariance=covariance).take(reported)
        boxes, partners = np.zeros_like(people.box_tracks), future.keys[reported]
        rows, columns = same_keys(partners, step.measured.keys)
        boxes[rows] = step.measured.box_tracks[columns]
        pairs = zip(people.keys.tolist(), partners.tolist(), strict=True)
        return FloorEstimate(people, boxes, dict(pairs))

    def _smooth(
        self, tracks: FloorTracks, mean: Floats, covariance: Floats, seconds: Floats
    ) -> tuple[Floats, Floats]:
        """Carry smoothed states back to `tracks`, each by its own `seconds`, in place."""
        for gap in set(seconds.tolist()):
            rows = seconds == gap
            earlier, later = (
                (tracks.mean[rows], tracks.covariance[rows]),
                (mean[rows], covariance[rows]),
            )
            mean[rows], covariance[rows] = kalman.smooth(
                *earlier, *later, gap, tracks.model.process_noise
            )
        return mean, covariance
