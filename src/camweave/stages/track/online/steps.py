"""The online tracker's work on one frame, before and after the assignment."""

import math

import numpy as np

from camweave.core.records import Floats, Ints
from camweave.stages.track import motion
from camweave.stages.track.compiled import Record, Records, inner, kernel
from camweave.stages.track.mcmc.likeness import blend, forget_if_relit, look_distance, unlikeness
from camweave.stages.track.mcmc.misfits import holds_several, is_a_piece, shared_with
from camweave.stages.track.motion import VALUE, VARIANCE, VELOCITY
from camweave.stages.track.online.scene import (
    learn_agility,
    learn_noise,
    learn_speed,
    learning_rate,
)

TRACK = np.dtype(
    [
        ("serial", "i8"),  # 0 for an empty slot
        ("id", "i8"),  # 0 until it is first shown
        ("state", "f8", (4, 5)),  # at the newest frame
        ("origin", "f8", 2),  # its first centre
        ("pace", "f8", 2),  # a recent time, and its velocity across then
        ("hits", "i8"),
        ("credit", "f8"),  # seconds of sure boxes, less those of weak ones
        ("hinted", "f8"),  # when another camera last vouched for it
        ("source", "i8"),  # the rectangle that it took in the newest frame, or -1
        ("shown", "?"),
        ("walks", "?"),
    ],
    align=True,
)

_NEW_TRACK_COST = 4.0  # a match must cost less than this
_DOOR_DISCOUNT = 2.0
_WEAK_BOX_COST = 3.5
_TENTATIVE_COST = 3.0
_UNLIKENESS_COST = 10.0
_LEAST_WORTH_TO_START = -0.6
_CREDIT_TO_SHOW = 0.14
_CREDIT_TO_TRUST = 0.4
_MOST_CREDIT = 1.5
_SURE_START = 0.07
_TENTATIVE_SECONDS = 0.3
_HINT_SECONDS = 1.0
_HINT_SPREAD = 0.2  # heights: the other cameras' calibration is not this one's
_HINT_PULL = 0.5
_PACE_SECONDS = 1.0
_COAST_SECONDS = 0.15
_COAST_SPREAD = 0.22  # heights; a hidden person is shown while their centre is known this well
_HIDDEN_SHARE = 0.5
_SETTLED_HITS = 4


@kernel
def price_matches(
    tracks: Records,
    lasts: Records,
    track_looks: Floats,
    rectangles: Records,
    looks: Floats,
    seconds: float,
    scene: Record,
    gains: Floats,
) -> None:
    """Move the tracks on by `seconds`, and fill in what each would gain by each rectangle."""
    for row in range(len(tracks)):
        if tracks[row].serial:
            motion.predict(tracks[row].state, seconds, lasts[row], scene)
    for column in range(len(rectangles)):
        rectangles[column].misfit = holds_several(rectangles[column], tracks, lasts)
    for row in range(len(tracks)):
        track, last = tracks[row], lasts[row]
        if not track.serial:
            continue
        if len(rectangles):
            forget_if_relit(track_looks[row], last, rectangles[0])
        trust = min(max(track.credit / _CREDIT_TO_TRUST, 0.0), 1.0)
        for column in range(len(rectangles)):
            rectangle = rectangles[column]
            if rectangle.misfit or not motion.are_neighbours(last, rectangle, scene):
                continue
            unseen = rectangle.time - max(last.time, track.hinted)
            gap = motion.gap_cost(unseen, last, rectangle, scene)
            unlike = unlikeness(track_looks[row], looks[column], rectangle, scene)
            cost = motion.motion_cost(track.state, rectangle, scene) + gap
            cost += _UNLIKENESS_COST * unlike + _TENTATIVE_COST * (1 - trust)
            cost += _WEAK_BOX_COST * (1 - rectangle.worth) / 2 * (1 + trust * (gap > 0))
            cost += _DOOR_DISCOUNT * (gap > 0 and rectangle.at_door)
            gains[row, column] = _NEW_TRACK_COST - cost


@kernel
def advance(
    tracks: Records,
    lasts: Records,
    track_looks: Floats,
    rectangles: Records,
    looks: Floats,
    rows: Ints,
    columns: Ints,
    time: float,
    serial: int,
    region: Floats,
    scene: Record,
) -> int:
    """Take in the matches, end and start tracks, and mark those to show. Gives the last serial."""
    for row in range(len(tracks)):
        tracks[row].source = -1
    for match in range(len(rows)):
        row, column = rows[match], columns[match]
        track, rectangle = tracks[row], rectangles[column]
        if track.id and track.hits >= _SETTLED_HITS and rectangle.worth > 0:
            _learn_motion(track, lasts[row], rectangle, scene)
            _learn_looks(track_looks[row], looks, rectangles, column, scene)
        motion.correct(track.state, rectangle, scene)
        rectangle.follows = lasts[row].time if track.id else math.nan
        rectangle.vouched = lasts[row].time <= track.hinted > time - _HINT_SECONDS
        _take(track, rectangle, scene)
        blend(track_looks[row], looks[column], rectangle, scene)
        lasts[row] = rectangle
    for row in range(len(tracks)):
        if tracks[row].serial and _has_ended(tracks[row], lasts[row], time, region, scene):
            tracks[row].serial = 0
    row = 0
    for column in range(len(rectangles)):
        rectangle = rectangles[column]
        rectangle.misfit |= not rectangle.serial and is_a_piece(rectangle, tracks, lasts)
        if not (rectangle.serial or rectangle.misfit) and rectangle.worth > _LEAST_WORTH_TO_START:
            while tracks[row].serial:
                row += 1
            serial += 1
            _start(tracks[row], serial, rectangle, scene)
            for index in range(looks.shape[1]):
                track_looks[row, index] = 0
            blend(track_looks[row], looks[column], rectangle, scene)
            lasts[row] = rectangle
    for row in range(len(tracks)):
        tracks[row].shown = _is_shown(tracks[row], lasts[row], rectangles, time, region)
    return serial


@inner
def _start(track: Record, serial: int, rectangle: Record, scene: Record) -> None:
    motion.start(track.state, rectangle, scene)
    track.serial, track.id, track.hits, track.hinted = serial, 0, 0, -math.inf
    track.pace[0] = -math.inf
    track.origin[0], track.origin[1] = rectangle.pose[0], rectangle.pose[1]
    track.credit = _SURE_START * rectangle.worth * rectangle.clarity
    _take(track, rectangle, scene)


@inner
def _take(track: Record, rectangle: Record, scene: Record) -> None:
    rectangle.serial, rectangle.live_id, track.source = track.serial, track.id, rectangle.source
    track.hits += 1
    credit = track.credit + rectangle.worth * scene.interval
    track.credit = min(max(credit, -_CREDIT_TO_SHOW), _MOST_CREDIT)
    way = math.hypot(rectangle.pose[0] - track.origin[0], rectangle.pose[1] - track.origin[1])
    track.walks = track.hits > _SETTLED_HITS and way > rectangle.box[3] / 2


@inner
def _learn_motion(track: Record, last: Record, rectangle: Record, scene: Record) -> None:
    if rectangle.time - last.time > 1.5 * scene.interval:
        return
    state = track.state
    for axis in range(4):
        variance = state[axis, VARIANCE] + motion.noise_variance(state, axis, rectangle, scene)
        learn_noise(scene, axis, (rectangle.pose[axis] - state[axis, VALUE]) ** 2 / variance)
    learn_speed(scene, state, rectangle.box[3])
    since = rectangle.time - track.pace[0]
    if since >= _PACE_SECONDS:
        if since < 2 * _PACE_SECONDS:
            learn_agility(scene, (state[0, VELOCITY] - track.pace[1]) / rectangle.box[3], since)
        track.pace[0], track.pace[1] = rectangle.time, state[0, VELOCITY]
    excess = min(motion.motion_cost(state, rectangle, scene) - scene.usual_cost, 4.0)
    scene.usual_cost += 2 * learning_rate(scene) * excess
    scene.samples += 1


@inner
def _learn_looks(look: Floats, looks: Floats, rectangles: Records, own: int, scene: Record) -> None:
    """Compare a track's look with its own box's, and with the next sure box's in the frame."""
    rate = learning_rate(scene)
    for step in range(len(rectangles)):
        column = (own + step) % len(rectangles)
        if rectangles[column].worth <= 0 or rectangles[column].clarity < 0.5:
            continue
        distance = look_distance(look, looks[column])
        if distance >= 0 and step == 0:
            scene.same += rate * (distance - scene.same)
        elif distance >= 0:
            scene.different += rate * (distance - scene.different)
            return


@inner
def _is_inside(track: Record, region: Floats) -> bool:
    across, down = track.state[0, VALUE] - region[0], track.state[1, VALUE] - region[1]
    return bool(0 <= across <= region[2] and 0 <= down <= region[3])


@inner
def _has_ended(track: Record, last: Record, time: float, region: Floats, scene: Record) -> bool:
    unseen = time - last.time
    if unseen > scene.hold_seconds:
        return True
    if unseen < max(_TENTATIVE_SECONDS, 1.5 * scene.interval):
        return False
    return not track.id or (last.at_door and not _is_inside(track, region))


@inner
def _is_shown(
    track: Record, last: Record, rectangles: Records, time: float, region: Floats
) -> bool:
    if not track.serial or track.credit < (0.0 if track.id else _CREDIT_TO_SHOW):
        return False
    if track.source >= 0:
        return True
    state = track.state
    lost = state[0, VARIANCE] > (_COAST_SPREAD * last.box[3]) ** 2
    leaving = last.cut[0] or not _is_inside(track, region)
    if lost or leaving or track.credit < _CREDIT_TO_TRUST:
        return False
    if time - last.time < _COAST_SECONDS:
        return True
    hidden = 0.0
    for column in range(len(rectangles)):
        if rectangles[column].worth > 0:
            hidden += shared_with(state, rectangles[column].box)
    return hidden > _HIDDEN_SHARE * math.exp(state[2, VALUE] + state[3, VALUE])


@kernel
def take_hint(
    tracks: Records,
    lasts: Records,
    ids: Ints,
    boxes: Floats,
    velocities: Floats,
    ahead: float,
    time: float,
) -> None:
    """Steer the tracks that took no box. The hint is `ahead` seconds after their states."""
    for row in range(len(tracks)):
        track = tracks[row]
        for hint in range(len(ids)):
            if not track.serial or track.id != ids[hint] or track.source >= 0:
                continue
            track.hinted = time
            for axis in range(2):
                velocity = velocities[hint, axis]
                centre = boxes[hint, axis] + boxes[hint, axis + 2] / 2 - ahead * velocity
                noise = (_HINT_SPREAD * lasts[row].box[3]) ** 2
                motion.correct_axis(track.state, axis, centre, noise)
                track.state[axis, VELOCITY] += _HINT_PULL * (velocity - track.state[axis, VELOCITY])
