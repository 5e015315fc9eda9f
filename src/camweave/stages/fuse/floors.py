"""The two ways to put a place's calibrated cameras on the floor: one alone, or several fused."""

import math
from collections.abc import Mapping
from typing import Protocol

import numpy as np

from camweave.core.records import Bools, CameraTracks, Hint
from camweave.estimation.gaussian import mahalanobis
from camweave.stages.fuse.boxes import Gauge, Offer
from camweave.stages.fuse.calibration import Calibration
from camweave.stages.fuse.crowd import Answer, Crowd
from camweave.stages.fuse.follower import LOST_SECONDS, Follower
from camweave.stages.fuse.observer import Observer
from camweave.stages.fuse.optics import Optics, boxes_of
from camweave.stages.fuse.repair import Repair
from camweave.stages.fuse.sights import Pacer, sum_up
from camweave.stages.fuse.tracks import JOLT, Tracks, same_keys

_HINT_STEP_SECONDS = 0.1
_LEAP = 9.0  # a squared distance, in variances


class Floor(Protocol):
    """Gives one answer for each step, in order. Cameras go by their number in the optics."""

    calibration: Calibration

    def step(self, time: float, frames: Mapping[int, CameraTracks]) -> list[Answer]: ...
    def flush(self) -> list[Answer]: ...
    def hints(self) -> list[Hint]: ...
    def health(self, camera: int) -> dict[str, float]: ...


class LoneFloor:
    """One camera. Nothing can check its tracks, so each is a person, and is only located."""

    def __init__(self, optics: Optics, crowd: Crowd) -> None:
        self._crowd, self.calibration, self._pacer = crowd, Calibration(1), Pacer(1)
        self._gauge = Gauge(optics, self.calibration)
        self._time = -math.inf

    def step(self, time: float, frames: Mapping[int, CameraTracks]) -> list[Answer]:
        crowd, height = self._crowd, self.calibration.height
        seconds, self._time = min(time - self._time, LOST_SECONDS), time
        crowd.keep(crowd.tracks.idle + seconds < LOST_SECONDS)
        crowd.predict(seconds)
        if not frames:
            shown = crowd.tracks.take(crowd.tracks.idle <= time - self._pacer.stamps[0] + 1e-6)
            return [Answer(time, shown, np.full((len(shown), 1), -1))]
        offer = Offer.tracked(frames[0], np.arange(len(frames[0])))
        boxes = self._gauge.measure({0: offer}, np.zeros(1))
        taken, still = np.arange(len(boxes))[:, None], np.zeros((len(boxes), 2))
        pace = self._pacer.weigh({0: time})
        sights = sum_up(boxes, taken, boxes.precisions, still, pace, height)
        seen = sights.tracks
        seen.keys = boxes.ids
        self.calibration.forget(seconds)
        self.calibration.learn_height(
            seen.heights, seen.height_variances, np.full(len(seen), min(seconds, 1))
        )
        crowd.keep(~_leapt(crowd.tracks, seen))
        rows, columns = same_keys(crowd.tracks.keys, seen.keys)
        crowd.update(rows, sights, columns, height)
        if len(columns) < len(seen):
            crowd.add(seen.without(columns))
        rows, columns = same_keys(crowd.tracks.keys, seen.keys)
        return [Answer(time, crowd.tracks.take(rows), sights.rows[columns])]

    def flush(self) -> list[Answer]:
        return []

    def hints(self) -> list[Hint]:
        return []

    def health(self, camera: int) -> dict[str, float]:
        return {"boxes_above_horizon": int(self._gauge.skipped[camera])}


def _leapt(tracks: Tracks, seen: Tracks) -> Bools:
    """Which tracks are seen where no walker could be, as in time-lapse: their past is no help."""
    rows, columns = same_keys(tracks.keys, seen.keys)
    spreads = (tracks.covariance[rows] + seen.covariance[columns] + JOLT)[:, :2, :2]
    leapt = np.zeros(len(tracks), bool)
    leapt[rows] = mahalanobis(tracks.mean[rows, :2] - seen.mean[columns, :2], spreads) > _LEAP
    return leapt


class SharedFloor:
    """Several cameras. With a `delay`, answers are repaired and come that much later."""

    def __init__(self, optics: Optics, crowd: Crowd, delay: float | None) -> None:
        self._optics, self._observer = optics, Observer(optics)
        self.calibration = self._observer.calibration
        self._follower = Follower(self._observer, crowd)
        self._repair = None if delay is None else Repair(self._observer, delay)
        self._time = math.nan

    def step(self, time: float, frames: Mapping[int, CameraTracks]) -> list[Answer]:
        seconds, self._time = 0.0 if math.isnan(self._time) else time - self._time, time
        people, sights = self._follower.step(time, seconds, frames)
        return self._repair.push(sights) if self._repair else [people]

    def flush(self) -> list[Answer]:
        return self._repair.flush() if self._repair else []

    def hints(self) -> list[Hint]:
        """The central beliefs, as boxes for each camera's tracks of people that others see."""
        tracks, held = self._follower.held()
        calibration = self.calibration
        here = tracks.mean[:, :2] + calibration.offsets[:, None]
        heights, _ = tracks.stature(calibration.height)
        now, depths = self._optics.outlines(here, heights)
        soon, _ = self._optics.outlines(here + _HINT_STEP_SECONDS * tracks.mean[:, 2:], heights)
        cameras, people = np.nonzero((held & (tracks.box_tracks > 0)).T & (depths > 0))
        boxes, later = (
            boxes_of(self._optics.distort(cameras, edges[cameras, people])) for edges in (now, soon)
        )
        moves = later - boxes
        velocities = (moves[:, :2] + moves[:, 2:] / 2) / _HINT_STEP_SECONDS
        ids, sound = tracks.box_tracks[people, cameras], np.isfinite(moves).all(1)
        hints = []
        for camera, view in enumerate(self._optics.views):
            if (rows := np.flatnonzero(sound & (cameras == camera))).size:
                hints.append(Hint(view.name, self._time, ids[rows], boxes[rows], velocities[rows]))
        return hints

    def health(self, camera: int) -> dict[str, float]:
        observer = self._observer
        east, north = self.calibration.offsets[camera].tolist()
        return {
            "floor_error_m": math.hypot(east, north),
            "floor_error_x_m": east,
            "floor_error_y_m": north,
            "clock_error_s": float(self.calibration.lags[camera]),
            "box_noise_m": math.sqrt(self.calibration.noise[camera].mean()),
            "trust": float(observer.trust.overall()[camera]),
            "boxes_above_horizon": int(observer.gauge.skipped[camera]),
        }
