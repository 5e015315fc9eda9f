"""The steps in the life of the online tracks: update, end, start and report."""

import math

from camweave.core.records import Floats, Ints
from camweave.estimation.compiled import Record, Records, inner, kernel
from camweave.stages.track.model import appearance, motion
from camweave.stages.track.model.doorways import ARRIVAL, DEPARTURE, note_event
from camweave.stages.track.model.motion import VALUE, VELOCITY
from camweave.stages.track.online.adaptation import learn_distances, learn_motion
from camweave.stages.track.online.association import count_nested, is_merged
from camweave.stages.track.online.rest import note_rest
from camweave.stages.track.online.tracks import area_within, expected_area


@kernel
def advance(
    tracks: Records,
    running: Floats,
    rectangles: Records,
    embeddings: Floats,
    scenes: Records,
    rows: Ints,
    columns: Ints,
    time: float,
    serial: int,
) -> int:
    """Finish a frame, given the matched rows of the tracks and columns of the rectangles.

    `serial` is the last serial number in use, and the new one is given back.
    """
    scene = scenes[0]
    for match in range(len(rows)):
        tracks[rows[match]].source = columns[match]
    for match in range(len(rows)):
        row = rows[match]
        merged = is_merged(rectangles[columns[match]], tracks, scene)
        _update(tracks[row], running[row], rectangles, embeddings, merged, scene)
    for row in range(len(tracks)):
        track = tracks[row]
        if track.serial and _has_ended(track, time, scene):
            track.serial = 0
            if track.arrived:
                note_event(DEPARTURE, track.last, scene)
    row = 0
    for column in range(len(rectangles)):
        if _is_someone_new(rectangles[column], tracks, scene):
            while tracks[row].serial:
                row += 1
            serial += 1
            _start(tracks[row], running[row], rectangles[column], embeddings[column], serial, scene)
    for row in range(len(tracks)):
        tracks[row].reported = _is_reported(tracks[row], rectangles, time, scene)
        tracks[row].confirmed |= tracks[row].reported
    return serial


@kernel
def steer(
    tracks: Records, rows: Ints, centres: Floats, velocities: Floats, time: float, hints: Record
) -> None:
    """Take in the (n, 2) centres and velocities that other cameras give for these rows."""
    for hint in range(len(rows)):
        track = tracks[rows[hint]]
        track.hint_time, mean = time, track.state.mean
        noise = (hints.noise_heights * track.last.length) ** 2
        for axis in range(2):
            motion.update_axis(track.state, axis, centres[hint, axis], noise)
            mean[axis, VELOCITY] += hints.velocity_gain * (
                velocities[hint, axis] - mean[axis, VELOCITY]
            )


@inner
def _update(
    track: Record,
    running: Floats,
    rectangles: Records,
    embeddings: Floats,
    merged: bool,
    scene: Record,
) -> None:
    column = track.source
    rectangle = rectangles[column]
    if track.confirmed and track.hits >= scene.lifecycle.mature_hits and rectangle.score > 0:
        learn_motion(track, rectangle, scene)
        learn_distances(running, rectangles, embeddings, column, scene)
    motion.update(track.state, rectangle, scene)
    appearance.update(running, embeddings[column], 0.0 if merged else rectangle.visibility, scene)
    note_rest(track, rectangle, scene)
    rectangle.previous_time = track.last.time if track.confirmed else math.nan
    rectangle.hinted = (
        track.last.time <= track.hint_time > rectangle.time - scene.hints.valid_seconds
    )
    _take(track, rectangle, scene)


@inner
def _has_ended(track: Record, time: float, scene: Record) -> bool:
    """Whether it is long unseen; or less long, and tentative or walking out."""
    unseen = time - track.last.time
    missed = unseen >= max(scene.lifecycle.tentative_seconds, 1.5 * scene.interval)
    gone = track.last.at_entrance and not _is_in_view(track, scene)
    return bool(unseen > track.last.hold_seconds or (missed and (gone or not track.confirmed)))


@inner
def _is_someone_new(rectangle: Record, tracks: Records, scene: Record) -> bool:
    if rectangle.serial:
        return False
    rectangle.missegmented |= count_nested(rectangle, tracks, scene)[1] > 0
    return not rectangle.missegmented and rectangle.score > scene.lifecycle.min_birth_score


@inner
def _start(
    track: Record, running: Floats, rectangle: Record, embedding: Floats, serial: int, scene: Record
) -> None:
    track.serial, track.confirmed, track.hits = serial, False, 0
    track.hint_time = track.earlier_time = -math.inf
    track.first, track.arrived, track.proven, track.rest_seconds = rectangle, False, False, 0.0
    for axis in range(4):
        track.spot[axis], track.errors[axis] = rectangle.pose[axis], 0.0
    track.jumps[0, 0] = track.jumps[1, 0] = math.nan
    track.evidence = scene.lifecycle.birth_evidence * rectangle.score * rectangle.visibility
    motion.start(track.state, rectangle, scene)
    appearance.forget(running)
    appearance.update(running, embedding, rectangle.visibility, scene)
    _take(track, rectangle, scene)


@inner
def _take(track: Record, rectangle: Record, scene: Record) -> None:
    tuning = scene.lifecycle
    rectangle.serial = track.serial
    track.last, track.source = rectangle, rectangle.source
    track.hits += 1
    evidence = track.evidence + rectangle.score * scene.interval
    track.evidence = min(max(evidence, -tuning.confirmed_evidence), tuning.max_evidence)
    first = track.first
    way = math.hypot(rectangle.pose[0] - first.pose[0], rectangle.pose[1] - first.pose[1])
    track.walks = track.hits > tuning.mature_hits and way > rectangle.length / 2
    if track.walks and track.confirmed and not track.arrived:
        track.arrived = True
        if first.step_seconds:  # or else they were there from the first frame
            note_event(ARRIVAL, first, scene)
    track.proven |= track.arrived or (track.confirmed and rectangle.score > tuning.proven_score)


@inner
def _is_in_view(track: Record, scene: Record) -> bool:
    mean, region = track.state.mean, scene.region
    across, down = mean[0, VALUE] - region[0], mean[1, VALUE] - region[1]
    return bool(0 <= across <= region[2] and 0 <= down <= region[3])


@inner
def _is_reported(track: Record, rectangles: Records, time: float, scene: Record) -> bool:
    """A track that took no box must be at rest, only just missed, or behind other people."""
    last, tuning = track.last, scene.lifecycle
    if not track.serial or track.evidence < (0.0 if track.confirmed else tuning.confirmed_evidence):
        return False
    if track.source >= 0 or last.resting:
        return True
    lost = motion.variance(track.state, 0) > (tuning.coast_heights * last.length) ** 2
    leaving = last.truncated[0] or not _is_in_view(track, scene)
    if lost or leaving or track.evidence < tuning.trusted_evidence:
        return False
    hidden = 0.0
    for column in range(len(rectangles)):
        if rectangles[column].score > 0:
            hidden += area_within(track, rectangles[column].box)
    just_missed = time - last.time < tuning.coast_seconds
    return bool(just_missed or hidden > tuning.hidden_share * expected_area(track))
