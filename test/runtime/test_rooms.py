"""Uncalibrated rooms from a cold start: overlapping views, strong casts and no links."""

import numpy as np
import pytest

from camweave import Simulation, Tracker
from camweave.estimation.boxes import iou
from passage_tables import accuracy


@pytest.fixture(scope="module")
def run():
    """For each frame, its truth and everyone who was then reported."""
    simulation = Simulation("rooms")
    tracker = Tracker(simulation.site())
    return [
        (moment, tracker.push(moment.frame.camera, moment.frame.time, moment.frame.image))
        for moment in simulation.moments(46)
    ]


def test_each_person_has_one_id_in_all_the_views(run):
    true, found = [], []
    for moment, people in run:
        for person in people:
            own = [box for box in person.boxes if box.camera == moment.frame.camera]
            for box in own if len(moment.sight.rows) else ():
                sides = np.array([[box.left, box.top, box.width, box.height]])
                overlaps = iou(moment.sight.boxes, sides)[:, 0]
                if overlaps.max() > 0.5:
                    true.append(moment.people[moment.sight.rows[overlaps.argmax()]])
                    found.append(person.id)
    assert len(true) > 400 and accuracy(true, found) > 0.9


def test_someone_in_two_views_is_listed_once_with_both_boxes(run):
    assert all(len({person.id for person in people}) == len(people) for _, people in run)
    views = [{box.camera for box in person.boxes} for _, people in run for person in people]
    assert views.count({"lobby", "desk"}) > 300
