"""The online tracker: a Kalman filter for each track, and one assignment for each frame."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

import numpy as np

from camweave.core.records import CameraTracks, Detections, Estimates, Floats, Frame, Hint, Image
from camweave.estimation.assignment import assign
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.ids import TrackIds
from camweave.stages.track.model.appearance import of_length
from camweave.stages.track.model.foreground import colour_labels, describe_regions
from camweave.stages.track.model.motion import VALUE, VELOCITY
from camweave.stages.track.model.rectangles import MeasuredFrame, boxes_of, make_rectangles
from camweave.stages.track.model.scene import new_scene
from camweave.stages.track.online.association import predict_and_score
from camweave.stages.track.online.lifecycle import advance, steer
from camweave.stages.track.online.lighting import Lighting
from camweave.stages.track.online.rest import vacate
from camweave.stages.track.online.scores import ScoreCalibration
from camweave.stages.track.online.tracks import TRACK
from camweave.stages.track.parameters import DEFAULTS, TrackParameters

SwapCheck: TypeAlias = Callable[[Image, CameraTracks], tuple[CameraTracks, Mapping[int, int]]]
"""Looks over a filtered answer. Gives it back corrected, with the ids that it exchanged."""


class OnlineTracker:
    """A `BoxTracker` that answers for each frame at once, and never revises."""

    smooths = False
    measured: MeasuredFrame
    """The frame of the last `update`."""

    def __init__(
        self,
        view: View,
        settings: TrackSettings,
        ids: Iterator[int],
        check: SwapCheck | None = None,
        parameters: TrackParameters = DEFAULTS,
    ) -> None:
        self._ids = TrackIds(ids, settings.hold_seconds)
        self._check, self._parameters = check, parameters
        self._scene = new_scene(view, settings, parameters)
        self._scores = ScoreCalibration(parameters.scores)
        self._lighting = Lighting(parameters.light)
        self._time = -math.inf
        self._intervals: deque[float] = deque(maxlen=9)
        self._serial = 0
        self._tracks = np.zeros(0, TRACK)
        self._running: Floats = np.zeros((0, 0), np.float32)  # each track's embedding

    def update(self, frame: Frame, detections: Detections) -> Estimates[CameraTracks]:
        first = self._time == -math.inf
        seconds = self._tick(frame.time)
        measured = self._measure(frame, detections, seconds)
        rectangles, embeddings, scene = measured.rectangles, measured.embeddings, self._scene
        self._make_room(*embeddings.shape)
        if detections.vacant is not None and len(detections.vacant):
            vacate(self._tracks, detections.vacant, scene)
        tracks, gains = self._tracks, np.zeros((len(self._tracks), len(rectangles)))
        arrays = tracks, self._running, rectangles, embeddings, scene.base
        predict_and_score(*arrays, self._time, seconds, gains)
        rows, columns = assign(gains)
        self._serial = advance(*arrays, rows, columns, self._time, self._serial)
        self._scores.learn(detections.scores[columns[tracks["walks"][rows]]].tolist())
        self._scores.learn_zero(columns[tracks["proven"][rows]].tolist(), scene["interval"])
        if first:  # whoever is there already did not have to come in
            rectangles["at_entrance"] = True
            sure = tracks["last"]["score"] > self._parameters.lifecycle.first_frame_score
            tracks["reported"] = tracks["confirmed"] = sure
        resting = tracks["serial"][tracks["last"]["resting"]]
        self.measured = measured._replace(resting=tuple(resting.tolist()))
        answer = self._answer(frame, detections)
        return Estimates([answer], [answer])

    def predict(self, time: float) -> Floats:
        tracks = self._tracks[self._tracks["reported"]]
        moving = (tracks["source"] >= 0) | ~tracks["last"]["resting"]
        means, seconds = tracks["state"]["mean"], (time - self._time) * moving[:, None]
        return boxes_of(means[..., VALUE] + seconds * means[..., VELOCITY])

    def hint(self, hint: Hint) -> None:
        tracks, ahead = self._tracks, hint.time - self._time
        unseen = self._ids.filtered(tracks["serial"]) * (tracks["source"] < 0)
        usable = np.isfinite(hint.boxes).all(1) & np.isfinite(hint.velocities).all(1)
        rows, hints = np.nonzero((unseen[:, None] == hint.ids) & usable & (hint.ids > 0))
        if abs(ahead) < self._parameters.hints.valid_seconds:
            boxes, velocities = (a[hints].astype(float, "C") for a in (hint.boxes, hint.velocities))
            centres = boxes[:, :2] + boxes[:, 2:] / 2 - ahead * velocities
            rows = np.ascontiguousarray(rows)
            steer(tracks, rows, centres, velocities, self._time, self._scene["hints"])

    def flush(self) -> list[CameraTracks]:
        return []

    def _tick(self, time: float) -> float:
        """The seconds since the last frame. The scene's interval is their running median."""
        seconds, self._time = time - self._time, float(time)
        if seconds > self._scene["hold_seconds"]:
            self._tracks["serial"] = 0
            return 0.0
        self._intervals.append(seconds)
        self._scene["interval"] = max(sorted(self._intervals)[len(self._intervals) // 2], 1e-3)
        return float(seconds)

    def _measure(self, frame: Frame, detections: Detections, seconds: float) -> MeasuredFrame:
        scores = self._scores.calibrate(detections.scores)
        rectangles = make_rectangles(self._time, detections.boxes, scores, self._scene)
        rectangles["raw_score"], rectangles["step_seconds"] = detections.scores, seconds
        if frame.image is not None:
            self._lighting.update(frame.image, seconds)
        rectangles["lighting"], rectangles["dark"] = self._lighting.changes, self._lighting.dark
        if detections.mask is not None:
            labels = colour_labels(detections.mask, frame.image)
            histograms = describe_regions(rectangles, labels, frame.size)
            return MeasuredFrame(rectangles, histograms, labels, self._scene)
        given = detections.colours if detections.features is None else detections.features
        if given is None or not len(given):
            embeddings = np.zeros((len(rectangles), self._running.shape[1]), np.float32)
        else:
            embeddings = np.array(given, np.float32, order="C")
            lengths = np.sqrt(np.einsum("nd,nd->n", embeddings, embeddings))
            embeddings /= np.maximum(lengths, 1e-12)[:, None]
            embeddings[~np.isfinite(lengths)] = 0
        return MeasuredFrame(rectangles, embeddings, None, self._scene)

    def _make_room(self, count: int, dimensions: int) -> None:
        """See to it that every new box could start a track."""
        lacking = count + int(np.count_nonzero(self._tracks["serial"])) - len(self._tracks)
        if lacking > 0:
            self._tracks = np.concatenate([self._tracks, np.zeros(lacking, TRACK)])
            self._running = np.pad(self._running, ((0, lacking), (0, 0)))
        self._running = of_length(self._running, dimensions)

    def _answer(self, frame: Frame, detections: Detections) -> CameraTracks:
        """The reported tracks under their ids, which the frame's rectangles then record."""
        tracks, serials = self._tracks, self._tracks["serial"]
        self._ids.confirm(serials[tracks["confirmed"] & (serials > 0)])
        rows = tracks["reported"].nonzero()[0]
        sources = tracks["source"][rows]
        answer = CameraTracks(
            *(frame.camera, frame.number, frame.time, frame.size),
            ids=self._ids.filtered(serials[rows]),
            boxes=boxes_of(tracks["state"]["mean"][rows, :, VALUE]),
            scores=np.concatenate([detections.scores, [0.0]])[sources],
            sources=sources,
            features=np.empty((len(rows), 0)),
            feature_weights=np.ones(len(rows)),
        )
        if self._check and frame.image is not None:
            answer, exchanged = self._check(frame.image, answer)
            self._ids.exchange(exchanged)
        rectangles = self.measured.rectangles
        rectangles["id"] = self._ids.filtered(rectangles["serial"])
        return answer
