"""The log odds that one track goes on as another."""

import numpy as np
from scipy.spatial.distance import cdist

from camweave.core.records import Floats, Ints
from camweave.estimation.assignment import assign
from camweave.stages.fuse.appearance import FloorAppearance
from camweave.stages.fuse.cameras.errors import CameraErrors
from camweave.stages.fuse.parameters import FloorLinkParameters
from camweave.stages.fuse.tracks import FloorTracks, innovation, stray_density

_LEAST_GAIN = 1e-3  # that an assignment takes


class LinkScorer:
    """Compares by motion, height, the cameras' own tracks and appearance."""

    def __init__(
        self, errors: CameraErrors, appearance: FloorAppearance, parameters: FloorLinkParameters
    ) -> None:
        self._errors, self._appearance, self._parameters = errors, appearance, parameters

    def match(
        self, past: FloorTracks, future: FloorTracks, priors: Floats, moving: bool
    ) -> tuple[Ints, Ints]:
        """Rows of `past`, and the one of `future` that each goes on as.

        `priors` are log odds, (n, m) or (n, 1), that the past track is there to go on. A doubted
        track goes on with its camera's track if that is far off and nobody else wants it. So vague
        a position never beats a newcomer's odds, and a new track at each frame is never believed.
        """
        p, log_odds = self._parameters, self._log_odds(past, future, moving) + priors
        followed = np.where(past.log_odds[:, None] < 0, past.box_tracks, 0)[:, None]
        held = ((followed == future.box_tracks) & (followed > 0)).any(-1) & (log_odds > -np.inf)
        held &= future.covariance[:, 0, 0] + future.covariance[:, 1, 1] > p.vague_variance
        return assign(np.where(held, np.maximum(log_odds, _LEAST_GAIN), log_odds))

    def _log_odds(self, past: FloorTracks, future: FloorTracks, moving: bool) -> Floats:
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
        log_odds[near] += self._by_height(past, future, rows, columns)
        log_odds += self._appearance.log_ratios(past, future.embeddings, future.embedding_weights)
        return log_odds - stray_density(future.log_odds, model)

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
