import itertools

import numpy as np
import pytest

from camweave.core.records import Detections, Frame
from camweave.runtime.camera import CameraChain
from camweave.stages.appearance.colour import describe
from camweave.stages.unmix.ownership import BoxUnmixer
from camweave.stages.unmix.parameters import DEFAULTS
from making import site_of
from stage_set import BLUE, RED, floor, photograph, stand
from unmixing import GREEN, SIZE, box_at, picture


def found(boxes, mask=None):
    return Detections(np.reshape(boxes, (-1, 4)).astype(float), np.ones(len(boxes)), mask=mask)


def test_someone_in_front_hardly_changes_the_colours_of_the_one_behind():
    def colours(boxes):
        seen, detections = photograph(image).image, found(boxes)
        return describe(seen, detections, BoxUnmixer().ownership(seen, detections)).colours[0]

    image = floor()
    behind = stand(image, (0, 7.6), BLUE)
    alone = colours([behind])
    front = stand(image, (0.15, 7), RED, RED)
    assert 1 - colours([behind, front]) @ alone < 0.4 * (1 - colours([behind]) @ alone)


@pytest.mark.parametrize("known_by", ["an earlier frame", "the surroundings", "a mask"])
def test_the_background_in_a_loose_box_is_nobodys(known_by):
    unmixer, rng, mask = BoxUnmixer(), np.random.default_rng(0), None
    if known_by == "an earlier frame":
        unmixer.ownership(picture({}, rng), found([]))
    elif known_by == "a mask":
        mask = np.zeros((40, 100), np.uint8)  # at half the picture's size
        mask[7:33, 25:35] = 1
    (own,) = unmixer.ownership(picture({RED: 50}, rng), found([[40, 15, 50, 50]], mask))
    assert own[:, 2:6].mean() > 0.9
    assert own[:, :2].mean() < 0.1 and own[:, 6:].mean() < 0.1


def test_colours_settle_whose_the_pixels_at_someones_side_are():
    image = picture({RED: 50, GREEN: 62}, np.random.default_rng(0))
    boxes = found([box_at(50), np.add(box_at(62), (0, 0, 0, 1))])
    by_position, by_both = (
        BoxUnmixer(DEFAULTS._replace(ownership=ownership)).ownership(image, boxes)[0, :10, 6:]
        for ownership in (DEFAULTS.ownership._replace(steps=0), DEFAULTS.ownership)
    )
    assert by_both.mean() < 0.6 * by_position.mean()


def test_a_weak_box_takes_no_pixels_from_a_person():
    image, boxes = picture({RED: 50}, np.random.default_rng(0)), [box_at(50), box_at(55)]
    alone = BoxUnmixer().ownership(image, found(boxes[:1]))
    doubled = BoxUnmixer().ownership(image, Detections(np.array(boxes), np.array([0.9, 0.2])))
    assert doubled[0] == pytest.approx(alone[0])


def test_boxes_outside_the_picture_or_all_over_it_get_chances():
    boxes = found([[-500, 0, 9, 9], [-5, -5, 1e6, 1e6], [5, 5, 1e-6, 1e-6]])
    own = BoxUnmixer().ownership(picture({}, np.random.default_rng(0)), boxes)
    assert ((own >= 0) & (own <= 1)).all()


def test_a_cameras_embedding_of_someone_stays_as_they_pass_from_one_wall_to_another():
    chain = CameraChain(site_of({"cam": {}}), "cam", "foreground", "colour", itertools.count(1))
    rng, embeddings = np.random.default_rng(0), []
    for number, left in enumerate(range(20, 160, 5), 1):
        image = picture({}, rng)
        image[:, 110:, 0] += 90  # blue
        image[15:65, left : left + 20] = picture({RED: left}, rng)[15:65, left : left + 20]
        loose = found([[left - 15, 15, 50, 50]])
        (tracks,) = chain.push(Frame("cam", number, number / 10, SIZE, image, loose)).filtered
        embeddings += list(tracks.features)
    assert embeddings[3] @ embeddings[-1] > 0.97
