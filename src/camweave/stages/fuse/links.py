"""The odds that one track goes on as another."""

import numpy as np
from scipy.spatial.distance import cdist

from camweave.core.records import Floats, Ints
from camweave.stages.fuse.calibration import HEIGHT_VARIANCE
from camweave.stages.fuse.observer import Observer
from camweave.stages.fuse.tracks import (
    BOX_TRACK_NATS,
    JOLT,
    POSTURE_VARIANCE,
    SPEED_VARIANCE,
    Tracks,
    meeting,
    stray_density,
)

_MOST_BOX_TRACK_NATS = 3.0
_GATE = 8.0  # a squared distance, in summed variances
_ABOUT_TURNS = 0.005  # the share of steps after which the velocity is anything at all
_STOOPING = 0.1  # the share of heights that say nothing of who it is


def link_odds(past: Tracks, future: Tracks, observer: Observer, moving: bool) -> Floats:
    """The (n, m) log odds that each of `future` is each of `past`, rather than new or false.

    They hold if the past track is sure to be there. With `moving`, velocities count too.
    """
    ours, theirs = (t.covariance[:, 0, 0] + t.covariance[:, 1, 1] for t in (past, future))
    reach = _GATE * (ours[:, None] + theirs + 2 * JOLT[0, 0])
    rows, columns = np.nonzero(cdist(past.mean[:, :2], future.mean[:, :2], "sqeuclidean") < reach)
    odds = np.full(reach.shape, -np.inf)
    odds[rows, columns] = (
        _by_motion(past, future, rows, columns, moving)
        + _by_height(past, future, rows, columns, observer.calibration.height)
        + _by_box_tracks(past.box_tracks[rows], future.box_tracks[columns])
    )
    if (looks := observer.looks).length:
        odds += looks.evidence(past.looks, past.look_weights, future.looks, future.look_weights)
    return odds - stray_density(future.odds)


def _by_motion(past: Tracks, future: Tracks, rows: Ints, columns: Ints, moving: bool) -> Floats:
    gaps = past.mean[rows] - future.mean[columns]
    spreads = past.covariance[rows] + future.covariance[columns]
    by_position, _ = meeting(gaps[:, :2], spreads[:, :2, :2])
    if not moving:
        return by_position
    by_both, _ = meeting(gaps, spreads)
    speeds = (future.mean[columns, 2:] ** 2).sum(1)  # a newcomer would need this velocity too
    by_both += np.log(2 * np.pi * SPEED_VARIANCE) + np.minimum(0.5 * speeds / SPEED_VARIANCE, 2)
    either: Floats = np.logaddexp(by_both, by_position + np.log(_ABOUT_TURNS))
    return either


def _by_height(past: Tracks, future: Tracks, rows: Ints, columns: Ints, usual: float) -> Floats:
    heights, variances = past.stature(usual)
    measured, noise = future.heights[columns], future.height_variances[columns] + POSTURE_VARIANCE
    same, anyone = variances[rows] + noise, HEIGHT_VARIANCE + noise
    surprise = (measured - heights[rows]) ** 2 / same - (measured - usual) ** 2 / anyone
    ratio = np.exp(np.minimum(-0.5 * surprise, 3)) * np.sqrt(anyone / same)
    odds: Floats = np.log((1 - _STOOPING) * ratio + _STOOPING)
    return odds


def _by_box_tracks(ours: Ints, theirs: Ints) -> Floats:
    """A bounded vote, so that a camera's wrong swap cannot overrule the geometry."""
    votes = ((ours == theirs) & (ours > 0)).sum(1)
    odds: Floats = _MOST_BOX_TRACK_NATS * np.tanh(BOX_TRACK_NATS * votes / _MOST_BOX_TRACK_NATS)
    return odds
