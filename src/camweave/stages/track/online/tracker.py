"""The online tracker: a Kalman filter for each track, and one assignment for each frame."""

import math
from collections import deque
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from camweave.core.records import CameraTracks, Detections, Floats, Frame, Hint, Image
from camweave.estimation.assignment import assign
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.compiled import Record, Records
from camweave.stages.track.mcmc.foreground import colour_labels, describe_regions
from camweave.stages.track.motion import VALUE, VELOCITY
from camweave.stages.track.online.lighting import Lighting
from camweave.stages.track.online.scene import new_scene
from camweave.stages.track.online.scores import ScoreScale
from camweave.stages.track.online.steps import TRACK, advance, price_matches, take_hint
from camweave.stages.track.rectangles import RECTANGLE, boxes_of, make_rectangles

_STALE_HINT_SECONDS = 1.0


class Observation(NamedTuple):
    """One frame's boxes as the online tracker understood them: the window's input."""

    rectangles: Records  # (n,) in the order of the detections
    looks: Floats  # (n, d) float32; d may be 0
    labels: "Image | None"  # the foreground's colour bins, where there is a foreground
    scene: Record


class OnlineTracker:
    """Answers for each frame at once. After `update`, `observation` describes that frame."""

    observation: Observation

    def __init__(self, view: View, settings: TrackSettings, ids: Iterator[int]) -> None:
        self._ids = ids
        self._region = np.array(view.region, float)
        self._scene = new_scene(settings.hold_seconds)
        self._scores = ScoreScale()
        self._lighting = Lighting()
        self._time = -math.inf
        self._intervals: deque[float] = deque(maxlen=9)
        self._serial = 0
        # One slot for each track: its record, its latest rectangle and its running look.
        self._tracks = np.zeros(0, TRACK)
        self._lasts = np.zeros(0, RECTANGLE)
        self._looks = np.zeros((0, 0), np.float32)

    def update(self, frame: Frame, detections: Detections) -> CameraTracks:
        """Take a frame later than the last, with boxes that are finite and not empty."""
        first = self._time == -math.inf
        seconds = self._tick(frame.time)
        rectangles, looks, _, scene = self.observation = self._observe(frame, detections, seconds)
        self._make_room(*looks.shape)
        slots = self._tracks, self._lasts, self._looks
        gains = np.zeros((len(self._tracks), len(rectangles)))
        price_matches(*slots, rectangles, looks, seconds, scene, gains)
        rows, columns = assign(gains)
        self._serial = advance(
            *slots, rectangles, looks, rows, columns, self._time, self._serial, self._region, scene
        )
        self._scores.learn(detections.scores[columns[self._tracks["walks"][rows]]].tolist())
        if first:  # whoever is there already did not have to come in
            rectangles["at_door"] = True
            self._tracks["shown"] = (self._tracks["serial"] > 0) & (self._lasts["worth"] > 0.5)
        return self._answer(frame, detections)

    def predict(self, time: float) -> Floats:
        """The boxes of the last answer's tracks at a later time. It changes nothing."""
        states = self._tracks["state"][self._tracks["shown"]]
        return boxes_of(states[..., VALUE] + (time - self._time) * states[..., VELOCITY])

    def hint(self, hint: Hint) -> None:
        """Let other cameras steer the tracks that this one does not see just now."""
        ahead = hint.time - self._time
        usable = np.isfinite(hint.boxes).all(1) & np.isfinite(hint.velocities).all(1)
        if abs(ahead) < _STALE_HINT_SECONDS and usable.any():
            boxes, velocities = (a[usable].astype(float) for a in (hint.boxes, hint.velocities))
            ids = hint.ids[usable].astype(np.int64)
            take_hint(self._tracks, self._lasts, ids, boxes, velocities, ahead, self._time)

    def rename(self, new_ids: Mapping[int, int]) -> None:
        """From now on, and in the newest observation, call these tracks by each other's ids."""
        for ids in (self._tracks["id"], self.observation.rectangles["live_id"]):
            ids[:] = [new_ids.get(track, track) for track in ids.tolist()]

    def _tick(self, time: float) -> float:
        """The seconds since the last frame."""
        seconds, self._time = time - self._time, float(time)
        if seconds > self._scene["hold_seconds"]:
            self._tracks["serial"] = 0
            return 0.0
        self._intervals.append(seconds)
        self._scene["interval"] = max(sorted(self._intervals)[len(self._intervals) // 2], 1e-3)
        return float(seconds)

    def _observe(self, frame: Frame, detections: Detections, seconds: float) -> Observation:
        worth = self._scores.worth(detections.scores)
        rectangles = make_rectangles(self._time, detections.boxes, worth, self._region)
        rectangles["score"], rectangles["wait"] = detections.scores, seconds
        if frame.image is not None:
            self._lighting.update(frame.image, seconds)
        rectangles["lighting"], rectangles["dark"] = self._lighting.changes, self._lighting.dark
        if detections.mask is not None:
            labels = colour_labels(detections.mask, frame.image)
            looks = describe_regions(rectangles, labels, frame.size)
            return Observation(rectangles, looks, labels, self._scene)
        given = detections.colours if detections.features is None else detections.features
        if given is None or not len(given):
            looks = np.zeros((len(rectangles), self._looks.shape[1]), np.float32)
        else:
            looks = np.array(given, np.float32, order="C")
            lengths = np.sqrt(np.einsum("nd,nd->n", looks, looks))
            looks /= np.maximum(lengths, 1e-12)[:, None]
            looks[~np.isfinite(lengths)] = 0
        return Observation(rectangles, looks, None, self._scene)

    def _make_room(self, count: int, dimensions: int) -> None:
        """See to it that every new box could start a track."""
        lacking = count + int(np.count_nonzero(self._tracks["serial"])) - len(self._tracks)
        if lacking > 0:
            self._tracks = np.concatenate([self._tracks, np.zeros(lacking, TRACK)])
            self._lasts = np.concatenate([self._lasts, np.zeros(lacking, RECTANGLE)])
            self._looks = np.pad(self._looks, ((0, lacking), (0, 0)))
        if dimensions != self._looks.shape[1]:
            self._looks = np.zeros((len(self._tracks), dimensions), np.float32)

    def _answer(self, frame: Frame, detections: Detections) -> CameraTracks:
        tracks = self._tracks
        rows, ids = tracks["shown"].nonzero()[0], tracks["id"]
        sources = tracks["source"][rows]
        for row in rows[ids[rows] == 0].tolist():
            ids[row] = next(self._ids)
            self.observation.rectangles["live_id"][tracks["source"][row]] = ids[row]
        return CameraTracks(
            camera=frame.camera,
            frame=frame.number,
            time=frame.time,
            size=frame.size,
            ids=ids[rows],
            boxes=boxes_of(tracks["state"][rows, :, VALUE]),
            scores=np.concatenate([detections.scores, [0.0]])[sources],
            sources=sources,
            features=np.empty((len(rows), 0)),
            feature_weights=np.zeros(len(rows)),
        )
