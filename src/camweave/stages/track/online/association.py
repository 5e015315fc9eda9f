"""What the online tracks would gain by each of a frame's rectangles."""

from camweave.core.records import Floats
from camweave.estimation.compiled import Record, Records, inner, kernel
from camweave.stages.track.model import appearance, motion
from camweave.stages.track.online.tracks import area_within, expected_area


@kernel
def predict_and_score(
    tracks: Records,
    running: Floats,
    rectangles: Records,
    embeddings: Floats,
    scenes: Records,
    time: float,
    seconds: float,
    gains: Floats,
) -> None:
    """Move the tracks on by `seconds` to `time`, and fill in each match's gain over a birth."""
    scene = scenes[0]
    for row in range(len(tracks)):
        tracks[row].source = -1
        if tracks[row].serial:
            moving = motion.moving_seconds(tracks[row].last, time - seconds, time, scene)
            motion.predict(tracks[row].state, moving, tracks[row].last, scene)
    for column in range(len(rectangles)):
        rectangle = rectangles[column]
        rectangle.missegmented = count_nested(rectangle, tracks, scene)[0] > 1
        for row in range(len(tracks)):
            track = tracks[row]
            if track.last.lighting != rectangle.lighting:
                appearance.forget(running[row])
            possible = track.serial and not rectangle.missegmented
            if possible and motion.within_gate(track.last, rectangle, scene):
                unlike = appearance.cost(running[row], embeddings[column], rectangle, scene)
                gains[row, column] = _gain(track, rectangle, unlike, scene)


@inner
def _gain(track: Record, rectangle: Record, unlike: float, scene: Record) -> float:
    tuning = scene.association
    trust = min(max(track.evidence / scene.lifecycle.trusted_evidence, 0.0), 1.0)
    unseen = rectangle.time - max(track.last.time, track.hint_time)
    gap = motion.gap_cost(unseen, track.last, rectangle, scene)
    cost = motion.cost(track.state, rectangle, scene) + gap
    cost += tuning.appearance_cost * unlike + tuning.tentative_cost * (1 - trust)
    cost += tuning.weak_box_cost * (1 - rectangle.score) / 2 * (1 + trust * (gap > 0))
    cost += tuning.entrance_cost * (gap > 0) * (1.0 if rectangle.at_entrance else rectangle.doorway)
    return float(tuning.birth_cost - cost)


@inner
def is_merged(rectangle: Record, tracks: Records, scene: Record) -> bool:
    """Whether a matched box also holds someone on the move who got none of their own."""
    for row in range(len(tracks)):
        track = tracks[row]
        if track.serial and track.reported and track.source < 0 and not track.last.resting:
            least = scene.association.merged_share * expected_area(track)
            if area_within(track, rectangle.box) > least:
                return True
    return False


@inner
def count_nested(region: Record, tracks: Records, scene: Record) -> tuple[int, int]:
    """How many trusted tracks lie in a region of foreground, and how many hold it as a fragment."""
    area, tuning = region.box[2] * region.box[3], scene.association
    inside = around = 0
    for row in range(len(tracks)):
        track = tracks[row]
        trusted = track.serial and track.evidence >= scene.lifecycle.trusted_evidence
        if region.occupancy and trusted:
            expected = expected_area(track)
            if area_within(track, region.box) > tuning.nested_share * min(area, expected):
                inside += area > tuning.size_ratio * expected
                around += expected > tuning.size_ratio * area
    return inside, around
