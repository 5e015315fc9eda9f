from dataclasses import replace

import numpy as np
import pytest

from camweave.stages.fuse.instants import Instant
from camweave.stages.fuse.parameters import DEFAULTS
from camweave.stages.fuse.publishing.findings import NOBODY, Findings
from camweave.stages.fuse.publishing.roster import Roster
from staging import (
    Detector,
    corner_views,
    estimates,
    film,
    fuse,
    fusion_of,
    ids_of,
    miscalibrated,
    on_floor,
    walk,
)

VIEWS = corner_views()
STAND = walk([(1, 1), (1, 1)], 9)
CLEAN = Detector(noise=0.005, missing=0, occlusion=False)
both_answers = pytest.mark.parametrize("smoothing", [False, True], ids=["filtered", "smoothed"])


def seen_by_all(when, paths=STAND):
    """Only the first camera sees anyone at other times."""
    frames, empty = film(VIEWS, paths, CLEAN), film(VIEWS, paths, Detector(missing=1))
    pairs = zip(frames, empty, strict=True)
    return [frame if frame.camera == "c0" or when(frame.time) else none for frame, none in pairs]


def first_owners(instants):
    return [s.owners.item() for i in instants for s in i.sightings if s.tracks.camera == "c0"]


def test_someone_keeps_one_id_while_the_other_cameras_find_and_lose_them():
    both = estimates(fusion_of(VIEWS, True), seen_by_all(lambda time: 3 < time < 5))
    assert set(first_owners(both.filtered[3:])) == set(first_owners(both.smoothed)) == {1}
    for instants in (both.filtered, both.smoothed):
        assert [len(i.ids) for i in on_floor(instants)[10::10]] == [0, 1, 0, 0]


@both_answers
def test_the_area_excludes_someone_whom_only_one_camera_sees(smoothing):
    area, frames = np.array([[-9.0, -9], [0, -9], [0, 9], [-9, 9]]), seen_by_all(lambda _: False)
    assert not ids_of(fuse(fusion_of(VIEWS, smoothing, area), frames))
    assert ids_of(fuse(fusion_of(VIEWS, smoothing, -area), frames)) == {1}


@both_answers
@pytest.mark.parametrize(("path", "people"), [(STAND, 0), (walk([(-2, 1), (2, 1)], 9), 1)])
def test_poor_boxes_in_one_camera_are_somebody_only_if_they_move(smoothing, path, people):
    frames = [replace(f, scores=0 * f.scores + 0.45) for f in seen_by_all(lambda _: False, path)]
    assert len(ids_of(fuse(fusion_of(VIEWS, smoothing), frames))) == people


def test_a_box_that_fits_badly_goes_to_the_person_who_lacks_one():
    frames = [
        replace(f, boxes=f.boxes + f.boxes[:, 3:] * (0.4, 0, 0, 0)) if f.camera == "c0" else f
        for f in film(VIEWS, STAND[:15], CLEAN)
    ]
    instants = fuse(fusion_of(VIEWS), frames)
    assert ids_of(instants) == {1} and set(first_owners(instants[3:])) == {1}


def test_someone_with_no_position_is_reported_between_their_cameras_frames():
    views = [miscalibrated(VIEWS[0], (3, 0)), *VIEWS[1:]]
    frames = [f for f in film(VIEWS, STAND, CLEAN) if f.camera != "c0" or f.frame % 3 == 0]
    assert {len(instant.ids) for instant in fuse(fusion_of(views), frames)[-12:]} == {2}


def test_a_floor_track_that_replaces_another_takes_its_name():
    def names(key, predecessors):
        found = Findings(NOBODY._replace(keys=[key]), predecessors=predecessors)
        return list(roster.call(Instant(float(key), {}), found).people)

    roster = Roster(DEFAULTS.roster, hindsight=False)
    assert [names(1, {}), names(2, {2: 1}), names(2, {}), names(3, {})] == [[1], [1], [1], [3]]
