import itertools

import numpy as np

from camweave.stages.track.ids import TrackIds
from camweave.stages.track.model.rectangles import RECTANGLE


def rectangles_of(*ids):
    rectangles = np.zeros(len(ids), RECTANGLE)
    rectangles["id"] = ids
    return rectangles


def test_a_confirmed_track_keeps_its_id_until_it_is_exchanged_or_ends():
    ids, serials = TrackIds(itertools.count(11), 5.0), np.array([1, 2, 3])
    ids.confirm(serials[:2])
    assert ids.filtered(serials).tolist() == [11, 12, 0]
    ids.exchange({11: 12, 12: 11})
    ids.confirm(serials[1:])
    assert ids.filtered(serials).tolist() == [0, 11, 13]


def test_a_filtered_id_goes_to_one_smoothed_track_only_and_an_anchor_keeps_its_own():
    ids = TrackIds(itertools.count(11), 5.0)
    paths = np.array([[-1, 0, 1], [-1, 2, 3], [-1, 4, -1]])
    assert ids.smoothed(paths, rectangles_of(0, 1, 1, 2, 2), 0.0).tolist() == [1, 2, 11]
    paths = np.array([[0, 1], [-1, 2]])
    assert ids.smoothed(paths, rectangles_of(11, 3, 1), 60.0).tolist() == [11, 12]
