import numpy as np
import pytest

from camweave.core.records import Box, Person
from camweave.stages.zones.site_counter import SiteCounter
from making import SIZE, site_of

ACROSS = {"door": [(0, 240), (640, 240)]}  # its left is up the picture
NOWHERE = np.full(2, np.nan)


def counter(**keys):
    return SiteCounter(site_of({"a": {"image_size": SIZE, **keys}, "b": {}}))


def person(*boxes, position=NOWHERE):
    return Person(1, 1.0, 0.0, "a", 1, np.array(position, float), NOWHERE, np.eye(2), boxes)


def box(bottom, middle=320, height=100, track=1, camera="a", scale=1):
    sides = scale * np.array([middle - height / 5, bottom - height, height / 2.5, height])
    return Box(camera, track, *sides, (scale * SIZE[0], scale * SIZE[1]))


def walk(counting, *boxes):
    """One person, a box a second."""
    events = [e for time, each in enumerate(boxes) for e in counting.push(time, [person(each)])]
    return [(event.time, event.kind) for event in events]


@pytest.mark.parametrize(("anchor", "time"), [("feet", 1), ("centre", 2), ("head", 3)])
def test_the_anchor_is_what_crosses_and_left_is_as_the_picture_shows_it(anchor, time):
    boxes = map(box, (210, 260, 310, 360, 210))
    events = walk(counter(lines=ACROSS, anchor=anchor), *boxes)
    assert events == [(time, "to_right"), (4, "to_left")]


def test_the_margin_grows_with_the_person():
    steps = 225, 255, 225, 255
    assert len(walk(counter(lines=ACROSS), *(box(v, height=60) for v in steps))) == 3
    assert walk(counter(lines=ACROSS), *(box(v, height=300) for v in steps)) == []


def test_feet_below_the_picture_count_at_its_border():
    near = [box(bottom, height=400) for bottom in (380, 478, 500)]
    assert walk(counter(lines={"low": [(0, 455), (640, 455)]}), *near) == [(1, "to_right")]
    mat = {"mat": [(100, 400), (540, 400), (540, 476), (100, 476)]}
    assert walk(counter(zones=mat), *near) == [(1, "entry")]
    upright = counter(lines={"post": [(320, 100), (320, 475)]})
    assert walk(upright, box(520, 200), box(520, 440)) == [(1, "to_left")]


def test_shapes_follow_the_pictures_size_as_it_changes():
    boxes = box(200, scale=2), box(280, scale=2), box(280, scale=3), box(200)
    assert walk(counter(lines=ACROSS), *boxes) == [(1, "to_right"), (3, "to_left")]


def test_an_id_that_passes_to_the_next_in_a_queue_crosses_no_line_backwards():
    boxes = box(200), box(400), box(200, track=2), box(400, track=2)
    assert walk(counter(lines=ACROSS), *boxes) == [(1, "to_right"), (3, "to_right")]


def test_someone_in_two_cameras_counts_on_the_floor_and_in_the_picture_with_the_line():
    site = site_of({"a": {"lines": ACROSS}, "b": {}}, lines={"gate": [(0, 3), (0, 1)]})
    counting = SiteCounter(site)
    for time, (x, here, there) in enumerate([(-1, 200, 300), (1, 300, 200)]):
        counting.push(time, [person(box(there, camera="b"), box(here), position=(x, 2))])
    totals = {name: (n.to_left, n.to_right) for name, n in counting.counts.lines.items()}
    assert totals == {"gate": (1, 0), "door": (0, 1)}
