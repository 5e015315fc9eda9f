"""Where one camera has lately seen people walk, by its own clock."""

import math
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Ints
from camweave.estimation.boxes import feet
from camweave.site.camera_model import View
from camweave.stages.sync.parameters import TrailParameters

_STAMPS_KEPT = 1024  # to span the largest lag at any usual rate
_MOST_FRAMES_HELD = 256


class WalkSamples(NamedTuple):
    """Walkers on the floor at whole ticks, in time order."""

    ticks: Ints  # (n,)
    tracks: Ints  # (n,)
    positions: Floats  # (n, 2)
    velocities: Floats  # (n, 2)
    covariances: Floats  # (n, 2, 2) of the position

    @staticmethod
    def none() -> "WalkSamples":
        numbers, points = np.zeros(0, np.int64), np.zeros((0, 2))
        return WalkSamples(numbers, numbers, points, points, np.zeros((0, 2, 2)))

    def take(self, rows: "Ints | Bools | slice") -> "WalkSamples":
        columns: list[Any] = [column[rows] for column in self]
        return WalkSamples(*columns)

    def then(self, later: "WalkSamples") -> "WalkSamples":
        columns: list[Any] = [np.concatenate(both) for both in zip(self, later, strict=True)]
        return WalkSamples(*columns)


class Trail:
    """Collects a calibrated camera's frames, and turns them into samples only when asked."""

    def __init__(self, view: View, parameters: TrailParameters) -> None:
        self._view, self._p, self._upright = view, parameters, _shows_upright(view)
        self.stamps: deque[float] = deque(maxlen=_STAMPS_KEPT)
        self.span = 0, -1
        """The first and the last tick for which the samples are complete."""
        self._frames: list[CameraTracks] = []  # that the samples still to come depend on
        self._samples = WalkSamples.none()

    def continues(self, time: float) -> bool:
        """Whether a frame of this stamp follows on from the last."""
        return not self.stamps or 0 < time - self.stamps[-1] <= self._p.restart_seconds

    def push(self, tracks: CameraTracks) -> None:
        if not self.stamps:
            first = math.ceil(tracks.time / self._p.tick_seconds)
            self.span = first, first - 1
        self.stamps.append(tracks.time)
        if not self._frames or tracks.time - self._frames[-1].time > self._p.tick_seconds / 4:
            self._frames.append(tracks)
        if len(self._frames) > _MOST_FRAMES_HELD:
            self.samples()

    def samples(self) -> WalkSamples:
        p = self._p
        if not self._frames:
            return self._samples
        now, reach = self._frames[-1].time, round(p.stride_seconds / p.tick_seconds / 2)
        first, stop = self.span[1] + 1, math.floor(now / p.tick_seconds) - reach + 1
        if stop > first:
            joined = self._samples.then(self._sample(np.arange(first - reach, stop + reach), reach))
            too_old = (
                *joined.ticks[: -p.kept_samples][-1:],
                *np.unique(joined.ticks)[: -round(p.kept_seconds / p.tick_seconds)][-1:],
                stop - round(p.oldest_seconds / p.tick_seconds),
            )
            self.span = max(self.span[0], int(max(too_old)) + 1), stop - 1
            self._samples = joined.take(joined.ticks >= self.span[0])
            needed = (stop - reach) * p.tick_seconds - p.gap_seconds
            self._frames = [frame for frame in self._frames if frame.time >= needed]
        return self._samples

    def _sample(self, ticks: Ints, reach: int) -> WalkSamples:
        """At all but the `reach` ticks at either end, over which each sample is averaged."""
        p, frames = self._p, self._frames
        times = np.repeat([frame.time for frame in frames], [len(frame) for frame in frames])
        ids = np.concatenate([frame.ids for frame in frames])
        points, covariances = self._locate(np.concatenate([frame.boxes for frame in frames]))
        # An inferred box may have been steered by the other cameras.
        seen = np.concatenate([frame.scores for frame in frames]) > 0
        seen &= np.isfinite(covariances).all((1, 2))
        if not seen.any():
            return WalkSamples.none()
        values = np.column_stack([points, covariances.reshape(-1, 4)])[seen]
        ids, tracks = np.unique(ids[seen], return_inverse=True)
        grid = _interpolate(tracks, times[seen], values, ticks * p.tick_seconds, p.gap_seconds)
        strides = np.lib.stride_tricks.sliding_window_view(grid, 2 * reach + 1, axis=0)
        means, steps = strides.mean(-1), strides[..., :2, -1] - strides[..., :2, 0]
        velocities = steps / (2 * reach * p.tick_seconds)
        speeds = np.linalg.norm(velocities, axis=-1)
        walking = (speeds > p.speeds[0]) & (speeds < p.speeds[1]) & np.isfinite(means[..., 0])
        return WalkSamples(
            ticks[reach + np.nonzero(walking)[0]],
            ids[np.nonzero(walking)[1]],
            means[walking, :2],
            velocities[walking],
            means[walking, 2:].reshape(-1, 2, 2),
        )

    def _locate(self, boxes: Floats) -> tuple[Floats, Floats]:
        """Each box's (n, 2) place on the floor, and its (n, 2, 2) covariance; NaN if unknown."""
        p, view = self._p, self._view
        assert view.model
        if self._upright:
            pixels, height = feet(boxes), 0.0
        else:
            pixels, height = boxes[:, :2] + boxes[:, 2:] / 2, p.half_height
        nudges = p.edge_noise * boxes[:, 3, None, None] * np.array([[0, 0], [1, 0], [0, 1]])
        points = view.model.to_floor((pixels[:, None] + nudges).reshape(-1, 2), height)
        points = points.reshape(-1, 3, 2)
        errors = points[:, 1:] - points[:, :1]
        covariances = errors.transpose(0, 2, 1) @ errors
        low, high = np.array(view.region[:2]), np.add(view.region[:2], view.region[2:])
        margins = np.hstack([boxes[:, :2] - low, high - boxes[:, :2] - boxes[:, 2:]])
        cut = margins[:, [0, 2, 3] if self._upright else [0, 1, 2, 3]].min(1) < p.border_pixels
        covariances[cut] = np.nan
        return points[:, 0], covariances


def _shows_upright(view: View) -> bool:
    """Whether feet are at the bottom of a box, which they are not in a view from above."""
    assert view.model
    if not view.model.knows_height:
        return True
    low = np.multiply([view.size], (0.5, 0.75))
    raised = np.column_stack([view.model.to_floor(low), [0.1]])
    across, down = (view.model.to_pixels(raised) - low)[0]
    return not abs(across) > -down  # also where that pixel is above the horizon


def _interpolate(tracks: Ints, times: Floats, values: Floats, at: Floats, gap: float) -> Floats:
    """(len(at), tracks, d): each track's values at those times; NaN outside it, and in its gaps."""
    # The tracks are laid end to end on one line of time, so that one search serves them all.
    start = min(times[0], at[0])
    length = max(times[-1], at[-1]) - start + 2 * gap
    line = times - start + tracks * length
    order = np.argsort(line, kind="stable")
    line, values = np.r_[-length, line[order], line.max() + length], values[np.r_[0, order, 0]]
    wanted = (at - start)[:, None] + np.arange(tracks.max() + 1) * length
    after = np.searchsorted(line, wanted)
    span = line[after] - line[after - 1]
    share = np.where(span <= gap, (wanted - line[after - 1]) / span, np.nan)[..., None]
    grid: Floats = (1 - share) * values[after - 1] + share * values[after]
    return grid
