"""Faults of time and of input, through all the stages by way of the Python API."""

import numpy as np
import pytest

from camweave import InputError, Tracker
from making import box_of, looking, site_of, walker_picture

ROOM = {
    "south": {"calibration": looking([0, -7, 4], [0, 0]), "image_size": [640, 480]},
    "west": {"calibration": looking([-7, 0, 4], [0, 0]), "image_size": [640, 480]},
    "north": {"calibration": looking([1, 7, 4], [0, 0]), "image_size": [640, 480]},
}


def walk(times, skews=None):
    """Two people who stroll side by side: the people reported after each instant."""
    site = site_of(ROOM)
    tracker, seen = Tracker(site), []
    for time in times:
        x = 1.5 * np.sin(time % 3600 / 2)
        for name, view in site.views.items():
            boxes = [box_of(view, (x, y)) for y in (-1.2, 1.2)]
            people = tracker.push(name, time + (skews or {}).get(name, 0), boxes=boxes)
        seen.append(sorted(people, key=lambda person: person.position[1]))
    tracker.finish()
    return seen


def passages(seen):
    return {person.passage for people in seen for person in people}


def test_two_people_seen_by_three_cameras_are_two_people_where_they_stand():
    seen = walk(np.arange(0, 6, 0.1))
    assert len({person.id for people in seen for person in people}) == 2
    for person, y in zip(seen[-1], (-1.2, 1.2), strict=True):
        assert person.position == pytest.approx((1.5 * np.sin(5.9 / 2), y), abs=0.25)
        assert {box.camera for box in person.boxes} == set(ROOM)


@pytest.mark.parametrize(
    "times",
    [
        [start + lag for start in np.arange(0, 8, 0.6) for lag in (0, 0.03, 0.5)],
        np.arange(0, 8, 0.5),
        [0, 0.1, 0.1, 0.3, 0.2, *np.arange(0.4, 4, 0.1)],
    ],
    ids=["uneven", "four in five dropped", "repeated and out of order"],
)
def test_awkward_stamps_keep_the_identities(times):
    assert len(passages(walk(times))) == 2


@pytest.mark.parametrize("restart", [0, 3600], ids=["a loop", "an hour ahead"])
def test_a_jump_in_time_restarts_the_tracks_and_reuses_no_id(restart):
    times = np.arange(0, 6, 0.2)
    seen = walk([*times, *(times + restart)])
    before, after = passages(seen[: len(times)]), passages(seen[len(times) + 2 :])
    assert len(before) == len(after) == len(seen[-1]) == 2
    assert not before & after


def test_a_camera_whose_clock_is_off_is_named_and_the_others_go_on(caplog):
    seen = walk(np.arange(0, 5, 0.2), {"west": 3})
    assert len(passages(seen)) == len(seen[-1]) == 2
    assert [message[:38] for message in caplog.messages] == [
        "west: its stamps are 3.0 s ahead of th"
    ]


def test_the_people_of_a_silent_camera_go_as_they_do_in_the_nodes():
    tracker, counts = Tracker(site_of({name: {"image_size": [640, 480]} for name in "ab"})), {}
    for time in np.arange(0, 7, 0.25):
        if time <= 2:
            tracker.push("a", time, boxes=[[100 + 40 * time, 100, 50, 150]])
        counts[time] = len(tracker.push("b", time, boxes=[]))
    assert (counts[2], counts[4.75], counts[5.25]) == (1, 1, 0)


def test_a_change_of_picture_size_is_said_once_and_keeps_the_floor_position(caplog):
    site = site_of({"south": ROOM["south"]})
    tracker, box = Tracker(site), np.array([box_of(site.views["south"], (1, 0))])
    for step in range(60):
        scale = (1, 0.5, 0.25)[step // 20]
        picture = np.zeros((int(480 * scale), int(640 * scale), 3), np.uint8)
        people = tracker.push("south", step / 10, picture, boxes=box * scale)
        if step % 20 == 19:
            assert [person.position for person in people] == [pytest.approx((1, 0), abs=0.25)]
    assert caplog.text.count("rescaled") == 1


def test_pictures_alone_are_enough():
    tracker = Tracker(site_of({"door": {}}))
    for step in range(40):
        people = tracker.push("door", step / 10, walker_picture(step))
    (person,) = people
    assert np.isnan(person.position).all()
    assert person.boxes[0].height == pytest.approx(50, abs=6)


@pytest.mark.parametrize(
    ("arguments", "options", "cause"),
    [
        (("dor", 0), {"boxes": []}, "did you mean 'door'"),
        (("door", np.nan), {"boxes": []}, "the time is nan"),
        (("door", 0), {}, "an image, boxes or both"),
        (("door", 0, np.zeros((4, 4))), {}, "not BGR bytes"),
        (("door", 0), {"boxes": [1, 2, 3, 4]}, "boxes are"),
        (("door", 0), {"boxes": [[1, 2, 3, 4]], "scores": [1, 1]}, "one row for each box"),
    ],
)
def test_bad_arguments_are_refused_with_the_cause(arguments, options, cause):
    with pytest.raises(InputError, match=cause):
        Tracker(site_of({"door": {}})).push(*arguments, **options)


def test_an_ignored_part_of_the_pictures_hides_what_the_cameras_agree_on():
    views, cameras = site_of(ROOM).views, {}
    for name, camera in ROOM.items():
        left, top, width, height = box_of(views[name], (1.5, 1.5))
        corners = [left, top] + np.array([[0, 0], [1, 0], [1, 1], [0, 1]]) * (width, height)
        # Drawn on pictures of half the size, as `image_size` says.
        half = np.diag([0.5, 0.5, 1]) @ camera["calibration"]["K"]
        calibration = camera["calibration"] | {"K": half.tolist()}
        cameras[name] = {"calibration": calibration, "image_size": [320, 240]}
        cameras[name]["ignore"] = (corners / 2).tolist()
    tracker, image = Tracker(site_of(cameras)), np.full((480, 640, 3), 128, np.uint8)
    for time in np.arange(0, 2, 0.1):
        for name, view in views.items():
            boxes = [box_of(view, at) for at in ((1.5, 1.5), (-1, -1))]
            people = tracker.push(name, time, image, boxes=boxes)
    assert [person.position for person in people] == [pytest.approx((-1, -1), abs=0.3)]
