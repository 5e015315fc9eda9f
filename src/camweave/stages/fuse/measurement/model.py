"""The measurement model of overlapping cameras: from one instant's frames to a scan."""

from collections.abc import Mapping

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import expit

from camweave.core.records import CameraTracks, Floats, Ints
from camweave.stages.fuse.appearance import FloorAppearance
from camweave.stages.fuse.cameras.detection import Detectability
from camweave.stages.fuse.cameras.learning import CrossCameraLearner
from camweave.stages.fuse.measurement.boxes import BoxModel, MeasuredBoxes, detected, gather
from camweave.stages.fuse.measurement.grouping import BoxGrouping, Predictions
from camweave.stages.fuse.measurement.likelihood import MEAN, VELOCITY, leave_one_out
from camweave.stages.fuse.measurement.scan import (
    FloorMeasurements,
    FrameWeights,
    Scan,
    box_information,
    combine,
    others,
)
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.tracks import FloorTracks


class ScanModel:
    """Groups the boxes by person, and gives each group its position and its odds of being real."""

    def __init__(
        self,
        boxes: BoxModel,
        cameras: CrossCameraLearner,
        appearance: FloorAppearance,
        parameters: FuseParameters,
    ) -> None:
        self._boxes, self._cameras, self._appearance = boxes, cameras, appearance
        self._parameters, self._errors = parameters, cameras.errors
        self._frame_weights = FrameWeights(len(cameras.errors.noise), parameters.scan)

    def measure(self, time: float, frames: Mapping[int, CameraTracks], known: FloorTracks) -> Scan:
        """`known` are the tracks as predicted for `time`."""
        p, stamps = self._parameters, self._frame_weights.stamps
        frame_weights = self._frame_weights.weigh(frames)
        offered = {camera: detected(frame) for camera, frame in frames.items()}
        boxes = self._boxes.measure(offered, stamps - time)
        features = [frame.features for frame in offered.values()]
        weights = np.concatenate(
            [np.zeros(0), *(frame.feature_weights for frame in offered.values())]
        )
        embeddings, weights = self._appearance.embed(
            features, boxes.offered, boxes.cameras, weights[boxes.offered]
        )
        known.fit_embeddings(self._appearance.length)
        log_odds = self._cameras.trust.log_odds(boxes.cameras, boxes.scores)
        tracked = (boxes.ids > 0) & (boxes.scores >= p.scan.tracked_score)
        log_odds[tracked] = np.maximum(log_odds[tracked], p.scan.tracked_log_odds)
        log_odds -= np.maximum(boxes.misfits - p.scan.free_misfit, 0)

        before = self._detectability(known, expit(known.log_odds))
        predicted = self._predictions(known, before, boxes, embeddings, weights)
        taken, beliefs = BoxGrouping(self._boxes, boxes, log_odds, predicted, p).solve()
        checks = leave_one_out(beliefs, taken, boxes.edges, p.edges)
        by_box = np.zeros((len(boxes) + 1, 2))
        by_box[taken] = beliefs[:, None, :2, VELOCITY]
        information = box_information(boxes.edges, checks[2], by_box[:-1])
        measured = combine(boxes, information, taken, frame_weights, self._errors.height, p.tracks)

        shares = frame_weights[boxes.cameras]
        measured.tracks.embeddings = gather(embeddings * shares[:, None], taken).sum(1)
        measured.tracks.embedding_weights = gather(weights * shares, taken).sum(1)
        after = self._weigh(measured, gather(log_odds, taken))
        missed, framed = frame_weights @ np.log1p(-before.probabilities), before.framed.sum(0) > 0
        running = stamps > stamps.max() - p.visibility.silent_seconds
        return Scan(measured, missed, framed, boxes, taken, checks, after, running)

    def _predictions(
        self,
        known: FloorTracks,
        detectability: Detectability,
        boxes: MeasuredBoxes,
        embeddings: Floats,
        weights: Floats,
    ) -> Predictions:
        heights, variances = known.stature(self._errors.height)
        beliefs = np.zeros((len(known), 3, 5))
        beliefs[:, :2, :2] = known.covariance[:, :2, :2]
        beliefs[:, :2, MEAN], beliefs[:, 2, MEAN] = known.mean[:, :2], heights
        beliefs[:, :2, VELOCITY] = known.mean[:, 2:]
        beliefs[:, 2, 2] = variances + known.model.posture_variance
        followed = (known.box_tracks[:, boxes.cameras] == boxes.ids) & (boxes.ids > 0)
        affinities = self._parameters.links.box_track_log_odds * followed
        affinities += self._appearance.log_ratios(known, embeddings, weights)
        probabilities = detectability.probabilities * expit(known.log_odds)
        return Predictions(beliefs, probabilities, affinities)

    def _weigh(self, measured: FloorMeasurements, box_log_odds: Floats) -> Detectability:
        """Set each measurement's log odds, from its boxes and from the cameras that lack one."""
        p, tracks, found = self._parameters.scan, measured.tracks, measured.tracks.found
        hits = box_log_odds + p.agreement_log_odds * (found & others(found))
        seen = self._detectability(tracks, expit(hits.sum(1) + tracks.model.birth_log_odds + 1))
        misses = np.log1p(-seen.probabilities.T)
        tracks.log_odds = np.where(found, hits, misses) @ measured.frame_weights
        # Where no other camera can see, a camera's track is taken at its word, as a lone one's is.
        unchecked = (found.sum(1) == 1) & ((misses * ~found).sum(1) > p.unchecked_miss)
        unchecked &= tracks.box_tracks.any(1) & (tracks.log_odds > 0)
        tracks.log_odds[unchecked] += p.unchecked_log_odds
        rows, most = self._duplicates(tracks), p.duplicate_log_odds * measured.frame_weights.max()
        tracks.log_odds[rows] = np.minimum(tracks.log_odds[rows], most)
        return seen

    def _duplicates(self, measured: FloorTracks) -> Ints:
        """The measurements that are probably stray boxes of a surer one: they are within the
        cameras' noise of it, and no camera has a box for both."""
        found = measured.found
        noise = found @ self._errors.noise[:, :2].mean(1) / np.maximum(found.sum(1), 1)
        gate = self._parameters.scan.duplicate_gate * (noise[:, None] + noise)
        near = cdist(measured.mean[:, :2], measured.mean[:, :2], "sqeuclidean") < gate
        weak, strong = np.nonzero(near & (measured.log_odds[:, None] < measured.log_odds))
        duplicates: Ints = weak[~(found[weak] & found[strong]).any(1)]
        return duplicates

    def _detectability(self, people: FloorTracks, existence: Floats) -> Detectability:
        positions = people.mean[:, :2] + self._errors.offsets[:, None]
        heights, _ = people.stature(self._errors.height)
        return self._cameras.visibility.of(positions, heights, existence)
