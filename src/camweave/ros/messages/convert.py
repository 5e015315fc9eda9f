"""From records to messages (`*_message`) and back (`to_*`)."""

import array
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from camweave_ros import msg

from camweave.core import records
from camweave.core.records import Floats
from camweave.ros.messages.names import FRAME
from camweave.ros.messages.stamps import header, to_seconds, to_stamp


def float32s(values: Floats) -> "array.array[float]":
    """The one form that a message takes without checking each element."""
    return array.array("f", np.asarray(values, np.float32).tobytes())


def box_message(box: Sequence[float]) -> msg.Box:
    left, top, width, height = map(float, box)
    return msg.Box(left=left, top=top, width=width, height=height)


def to_boxes(boxes: Sequence[msg.Box]) -> Floats:
    return np.array([(b.left, b.top, b.width, b.height) for b in boxes], float).reshape(-1, 4)


def detection_messages(detections: records.Detections | None) -> list[msg.Detection]:
    if detections is None:
        return []
    pairs = zip(detections.boxes.tolist(), detections.scores.tolist(), strict=True)
    entries = [msg.Detection(box=box_message(box), score=float(score)) for box, score in pairs]
    for row, feature in enumerate(() if detections.features is None else detections.features):
        entries[row].feature = float32s(feature)
    return entries


def to_detections(entries: Sequence[msg.Detection]) -> records.Detections:
    features = _column(entries, "feature", np.float32) if entries and entries[0].feature else None
    return records.Detections(
        to_boxes([e.box for e in entries]), _column(entries, "score"), features
    )


def tracks_message(
    tracks: records.CameraTracks, frame_id: str = "", whole: bool = True
) -> msg.Tracks:
    columns = tracks.ids, tracks.boxes, tracks.scores, tracks.sources
    entries = [
        msg.Track(id=track, box=box_message(box), score=float(score), source=source)
        for track, box, score, source in zip(*(c.tolist() for c in columns), strict=True)
    ]
    for row in np.flatnonzero(tracks.feature_weights).tolist() if whole else ():
        entries[row].feature = float32s(tracks.features[row])
        entries[row].feature_weight = float(tracks.feature_weights[row])
    return msg.Tracks(
        header=header(tracks.time, frame_id),
        camera=tracks.camera,
        frame=int(tracks.frame),
        width=int(tracks.size[0]),
        height=int(tracks.size[1]),
        feature_length=tracks.features.shape[1] if whole else 0,
        tracks=entries,
        detections=detection_messages(tracks.detections) if whole else [],
    )


def to_tracks(message: msg.Tracks) -> records.CameraTracks:
    entries = message.tracks
    features = np.zeros((len(entries), message.feature_length), np.float32)
    for row, entry in enumerate(entries):
        if len(entry.feature) == message.feature_length:
            features[row] = entry.feature
    return records.CameraTracks(
        camera=message.camera,
        frame=message.frame,
        time=to_seconds(message.header.stamp),
        size=(message.width, message.height),
        ids=_column(entries, "id", np.int64),
        boxes=to_boxes([entry.box for entry in entries]),
        scores=_column(entries, "score"),
        sources=_column(entries, "source", np.int64),
        features=features,
        feature_weights=_column(entries, "feature_weight"),
        detections=to_detections(message.detections),
    )


def camera_update_message(
    estimates: records.Estimates[records.CameraTracks], frame_id: str, step: int
) -> msg.CameraUpdate:
    return msg.CameraUpdate(
        step=step,
        live=[tracks_message(tracks, frame_id) for tracks in estimates.filtered],
        settled=[tracks_message(tracks, frame_id) for tracks in estimates.smoothed],
    )


def to_estimates(message: msg.CameraUpdate) -> records.Estimates[records.CameraTracks]:
    return records.Estimates(
        list(map(to_tracks, message.live)), list(map(to_tracks, message.settled))
    )


def hint_message(hint: records.Hint) -> msg.Hint:
    return msg.Hint(
        header=header(hint.time, ""),
        camera=hint.camera,
        tracks=hint.ids.tolist(),
        boxes=[box_message(box) for box in hint.boxes.tolist()],
        velocities=array.array("d", hint.velocities.ravel().tolist()),
    )


def to_hint(message: msg.Hint) -> records.Hint:
    return records.Hint(
        camera=message.camera,
        time=to_seconds(message.header.stamp),
        ids=np.array(message.tracks, np.int64),
        boxes=to_boxes(message.boxes),
        velocities=np.array(message.velocities).reshape(-1, 2),
    )


def instant_message(instant: records.PlaceTracks) -> msg.PlaceTracks:
    columns = instant.positions, instant.velocities, instant.covariances.reshape(-1, 4)
    rows = zip(instant.ids.tolist(), *(c.astype(float) for c in columns), strict=True)
    return msg.PlaceTracks(
        header=header(instant.time, FRAME),
        place=instant.place,
        tracks=[msg.FloorTrack(id=i, position=p, velocity=v, covariance=c) for i, p, v, c in rows],
        sightings=[
            msg.Sighting(tracks=tracks_message(s.tracks, whole=False), owners=s.owners.tolist())
            for s in instant.sightings
        ],
    )


def to_instant(message: msg.PlaceTracks) -> records.PlaceTracks:
    return records.PlaceTracks(
        place=message.place,
        time=to_seconds(message.header.stamp),
        ids=_column(message.tracks, "id", np.int64),
        positions=_column(message.tracks, "position").reshape(-1, 2),
        velocities=_column(message.tracks, "velocity").reshape(-1, 2),
        covariances=_column(message.tracks, "covariance").reshape(-1, 2, 2),
        sightings=tuple(
            records.Sighting(to_tracks(s.tracks), np.array(s.owners, np.int64))
            for s in message.sightings
        ),
    )


def passage_message(passage: records.Passage) -> msg.Passage:
    return msg.Passage(
        id=int(passage.id),
        place=passage.place,
        enter=_crossing_message(passage.enter),
        leave=_crossing_message(passage.leave),
        looks=[
            msg.Look(
                camera=each.camera, feature=float32s(each.feature), samples=float(each.samples)
            )
            for each in passage.embeddings
        ],
        state=int(passage.state),
    )


def to_passage(message: msg.Passage) -> records.Passage:
    return records.Passage(
        id=message.id,
        place=message.place,
        enter=_to_crossing(message.enter),
        leave=_to_crossing(message.leave),
        embeddings=tuple(
            records.Embedding(look.camera, np.array(look.feature, float), look.samples)
            for look in message.looks
        ),
        state=records.PassageState(message.state),
    )


def place_update_message(update: records.PlaceUpdate) -> msg.PlaceUpdate:
    return msg.PlaceUpdate(
        place=update.place,
        live=list(map(instant_message, update.filtered)),
        settled=list(map(instant_message, update.smoothed)),
        passages=list(map(passage_message, update.passages)),
    )


def to_place_update(message: msg.PlaceUpdate, smoothed: bool = True) -> records.PlaceUpdate:
    return records.PlaceUpdate(
        place=message.place,
        filtered=list(map(to_instant, message.live)),
        smoothed=list(map(to_instant, message.settled)) if smoothed else [],
        passages=list(map(to_passage, message.passages)),
    )


def verdict_message(verdict: records.Verdict) -> msg.Verdict:
    return msg.Verdict(
        stamp=to_stamp(verdict.time),
        passage=int(verdict.passage),
        person=int(verdict.person),
        confidence=float(verdict.confidence),
        previous=int(verdict.previous),
        is_final=bool(verdict.final),
        rivals=[int(person) for person, _ in verdict.alternatives],
        rival_probabilities=[float(probability) for _, probability in verdict.alternatives],
    )


def to_verdict(message: msg.Verdict) -> records.Verdict:
    return records.Verdict(
        passage=message.passage,
        time=to_seconds(message.stamp),
        person=message.person,
        confidence=message.confidence,
        previous=message.previous,
        final=message.is_final,
        alternatives=tuple(zip(message.rivals, message.rival_probabilities, strict=False)),
    )


def person_message(person: records.Person) -> msg.Person:
    message = msg.Person(
        stamp=to_stamp(person.time),
        id=int(person.id),
        confidence=float(person.confidence),
        place=person.place,
        passage=person.passage,
        on_floor=bool(np.isfinite(person.position).all()),
        cameras=[box.camera for box in person.boxes],
        tracks=[box.track for box in person.boxes],
        boxes=[box_message((b.left, b.top, b.width, b.height)) for b in person.boxes],
        image_widths=[box.image_size[0] for box in person.boxes],
        image_heights=[box.image_size[1] for box in person.boxes],
    )
    if message.on_floor:
        point, velocity = message.pose.pose.position, message.velocity
        point.x, point.y = map(float, person.position)
        velocity.x, velocity.y = map(float, person.velocity)
        message.pose.covariance[[0, 1, 6, 7]] = person.covariance.ravel()
    return message


def to_person(message: msg.Person) -> records.Person:
    point, velocity = message.pose.pose.position, message.velocity
    known = 1.0 if message.on_floor else math.nan
    sizes = zip(message.image_widths, message.image_heights, strict=True)
    seen = zip(
        message.cameras, message.tracks, to_boxes(message.boxes).tolist(), sizes, strict=True
    )
    return records.Person(
        message.id,
        message.confidence,
        to_seconds(message.stamp),
        message.place,
        message.passage,
        known * np.array([point.x, point.y]),
        known * np.array([velocity.x, velocity.y]),
        known * message.pose.covariance.reshape(6, 6)[:2, :2],
        tuple(
            records.Box(camera, track, left, top, width, height, size)
            for camera, track, (left, top, width, height), size in seen
        ),
    )


def _crossing_message(crossing: records.Crossing) -> msg.Crossing:
    pixel = np.array(crossing.pixel or (math.nan, math.nan), float)
    return msg.Crossing(camera=crossing.camera, stamp=to_stamp(crossing.time), pixel=pixel)


def _to_crossing(message: msg.Crossing) -> records.Crossing:
    u, v = map(float, message.pixel)
    pixel = None if math.isnan(u) else (u, v)
    return records.Crossing(message.camera, to_seconds(message.stamp), pixel)


def _column(entries: Sequence[Any], field: str, dtype: type = float) -> Any:
    return np.array([getattr(entry, field) for entry in entries], dtype)
