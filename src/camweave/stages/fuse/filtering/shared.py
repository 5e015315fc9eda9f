"""The filter of overlapping cameras."""

import itertools
import math
from collections.abc import Collection, Mapping

import numpy as np

from camweave.core.records import Bools, CameraTracks, Floats, Hint, Ints
from camweave.estimation.assignment import assign
from camweave.stages.fuse.appearance import FloorAppearance
from camweave.stages.fuse.cameras.learning import CrossCameraLearner
from camweave.stages.fuse.cameras.optics import Optics
from camweave.stages.fuse.filtering.existence import Existence
from camweave.stages.fuse.filtering.hints import hints_for
from camweave.stages.fuse.filtering.table import FloorTrackTable
from camweave.stages.fuse.links import LinkScorer
from camweave.stages.fuse.measurement.boxes import BoxModel
from camweave.stages.fuse.measurement.model import ScanModel
from camweave.stages.fuse.measurement.scan import Scan, others
from camweave.stages.fuse.parameters import FuseParameters
from camweave.stages.fuse.tracks import FilterStep, FloorEstimate, unmatched


class SharedFilter:
    """Follows people from one instant to the next. Cameras go by their number in the optics."""

    def __init__(
        self,
        optics: Optics,
        table: FloorTrackTable,
        appearance: FloorAppearance,
        parameters: FuseParameters,
    ) -> None:
        self._optics, self._table, self._appearance = optics, table, appearance
        self._learner = CrossCameraLearner(optics, parameters)
        self.errors = self._learner.errors
        self.learners = self._learner.parts
        self.links = LinkScorer(self.errors, appearance, parameters.links)
        self._boxes = BoxModel(optics, self.errors, parameters)
        self._model = ScanModel(self._boxes, self._learner, appearance, parameters)
        self._existence = Existence(parameters)
        self._keys, self._time = itertools.count(1), math.inf

    def step(self, time: float, frames: Mapping[int, CameraTracks]) -> FilterStep:
        table, seconds, self._time = self._table, max(time - self._time, 0.0), time
        table.predict(seconds)
        scan = self._model.measure(time, frames, table.tracks)
        log_odds = self._match_log_odds(scan)
        rows, columns = assign(log_odds)
        self._update(scan, rows, columns)
        predecessors = self._existence.hand_over(table.tracks, rows, log_odds[:, columns])
        owners = self._start(scan, rows, columns)
        reported, ended = self._existence.judge(table.tracks, scan.framed)
        step = self._answer(scan, owners, reported, predecessors)
        table.end(ended)
        witnesses = self._existence.witnesses(step.posteriors)
        self._learner.learn(scan, step.posteriors, witnesses, seconds)
        return step

    def regroup(self, changed: Collection[int], offsets: Mapping[int, Floats]) -> None:
        """These cameras have left, come back, or been given new floor errors.

        Whom they saw is forgotten, so a track that only they held ends at the next step.
        """
        tracks, cameras = self._table.tracks, sorted(changed)
        tracks.box_tracks[:, cameras], tracks.unseen[:, cameras] = 0, np.inf
        self._learner.unlearn(cameras, offsets)

    def hints(self) -> list[Hint]:
        """For each camera, its tracks of people whom another camera has just seen."""
        tracks = self._table.tracks
        held = others(self._existence.witnesses(tracks) & tracks.confirmed[:, None])
        return hints_for(tracks, held, self._time, self._optics, self.errors)

    def health(self, camera: int) -> dict[str, float]:
        return self._learner.health(camera) | self._boxes.health(camera)

    def _match_log_odds(self, scan: Scan) -> Floats:
        """(n, m) that each track takes each measurement."""
        tracks = self._table.tracks
        log_odds = self.links.log_odds(tracks, scan.measurements.tracks, moving=False)
        return log_odds + self._existence.match_log_odds(tracks, scan.missed)[:, None]

    def _update(self, scan: Scan, rows: Ints, columns: Ints) -> None:
        tracks, measured = self._table.tracks, scan.measurements.tracks
        self._appearance.learn(
            tracks.take(rows), measured.embeddings[columns], measured.embedding_weights[columns]
        )
        self._existence.credit(tracks, rows, scan.measurements, columns)
        self._existence.update(tracks, rows, measured.log_odds[columns], scan.missed)
        self._table.update(rows, scan.measurements, columns, self.errors.height)

    def _start(self, scan: Scan, rows: Ints, columns: Ints) -> Ints:
        """Start a track at each measurement left over. Gives every measurement's track."""
        measured = scan.measurements.tracks
        owners, new = np.empty(len(measured), int), unmatched(len(measured), columns)
        owners[columns], owners[new] = rows, len(self._table.tracks) + np.arange(len(new))
        self._table.start(measured.born(new, self._keys))
        return owners

    def _answer(
        self, scan: Scan, owners: Ints, reported: Bools, predecessors: dict[int, int]
    ) -> FilterStep:
        tracks, measured = self._table.tracks, scan.measurements
        measured.tracks.keys = tracks.keys[owners]
        boxes = np.zeros_like(tracks.box_tracks)
        boxes[owners] = measured.tracks.box_tracks
        estimate = FloorEstimate(tracks.take(reported), boxes[reported], predecessors=predecessors)
        posteriors = tracks.take(owners)
        return FilterStep(self._time, estimate, measured.tracks, measured.sources, posteriors)
