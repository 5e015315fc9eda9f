"""The log odds that one track goes on as another."""

import numpy as np
from scipy.spatial.distance import cdist

from camweave.core.records import Floats, Ints
from camweave.stages.fuse.appearance import FloorAppearance
from camweave.stages.fuse.cameras.errors import CameraErrors
from camweave.stages.fuse.parameters import FloorLinkParameters
from camweave.stages.fuse.tracks import FloorTracks, innovation, stray_density


class LinkScorer:
    """Compares by motion, height, the cameras' own tracks and appearance."""

    def __init__(
        self, errors: CameraErrors, appearance: FloorAppearance, parameters: FloorLinkParameters
    ) -> None:
        self._errors, self._appearance, self._parameters = errors, appearance, parameters

    def log_odds(self, past: FloorTracks, future: FloorTracks, moving: bool) -> Floats:
        """The (n, m) log odds that each of `future` is each of `past`, rather than new or false.

        They hold if the past track is sure to be there. With `moving`, velocities count too.
        """
        p, model = self._parameters, past.model
        ours, theirs = (t.covariance[:, 0, 0] + t.covariance[:, 1, 1] for t in (past, future))
        gate = p.gate * (ours[:, None] + theirs + 2 * model.manoeuvre_variance)
        near = cdist(past.mean[:, :2], future.mean[:, :2], "sqeuclidean") < gate
        rows, columns = np.nonzero(near)
        gaps = past.mean[rows] - future.mean[columns]
        spreads = past.covariance[rows] + future.covariance[columns]
        by_motion, _ = innovation(gaps[:, :2], spreads[:, :2, :2], model)
        if moving:
            by_both, _ = innovation(gaps, spreads, model)
            # A newcomer would need this velocity too.
            speeds = (future.mean[columns, 2:] ** 2).sum(1) / model.speed_variance
            by_both += np.log(2 * np.pi * model.speed_variance) + np.minimum(speeds / 2, 2)
            by_motion = np.logaddexp(by_both, by_motion + np.log(p.about_turn_share))
        # A bounded vote, so that a camera's wrong swap cannot overrule the geometry.
        followed, most = past.box_tracks[rows], p.most_box_track_log_odds
        votes = ((followed == future.box_tracks[columns]) & (followed > 0)).sum(1)
        log_odds = np.full(near.shape, -np.inf)
        log_odds[near] = by_motion + most * np.tanh(p.box_track_log_odds * votes / most)
        # But where only one camera sees someone, nothing knows better than that camera's track.
        ours, theirs = ((t.unseen < p.sole_seconds).sum(1) == 1 for t in (past, future))
        log_odds[near] += p.sole_track_log_odds * (ours[rows] & theirs[columns] & (votes > 0))
        log_odds[near] += self._by_height(past, future, rows, columns)
        log_odds += self._appearance.log_ratios(past, future.embeddings, future.embedding_weights)
        areas = np.sqrt(np.abs(np.linalg.det(future.covariance[:, :2, :2])))
        return log_odds - stray_density(future.log_odds, areas, model)

    def _by_height(
        self, past: FloorTracks, future: FloorTracks, rows: Ints, columns: Ints
    ) -> Floats:
        usual, stooping = self._errors.height, self._parameters.stooping_share
        heights, variances = past.stature(usual)
        measured = future.heights[columns]
        noise = future.height_variances[columns] + past.model.posture_variance
        same, anyone = variances[rows] + noise, past.model.height_variance + noise
        surprise = (measured - heights[rows]) ** 2 / same - (measured - usual) ** 2 / anyone
        ratio = np.exp(np.minimum(-0.5 * surprise, 3)) * np.sqrt(anyone / same)
        log_odds: Floats = np.log((1 - stooping) * ratio + stooping)
        return log_odds
