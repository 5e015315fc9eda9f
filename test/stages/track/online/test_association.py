import itertools
from dataclasses import replace

import numpy as np

from camweave.core.records import Detections, Frame
from camweave.site.camera_model import View
from camweave.site.settings.track import TrackSettings
from camweave.stages.track.online.tracker import OnlineTracker
from camweave.stages.track.parameters import DEFAULTS
from making import SIZE


def last_owner(merged_share):
    """Two walk abreast, and for 1 s share the first one's box. Then it is mostly the second."""
    association = replace(DEFAULTS.association, merged_share=merged_share)
    parameters = replace(DEFAULTS, association=association)
    view = View("hall", SIZE)
    tracker = OnlineTracker(view, TrackSettings(), itertools.count(1), parameters=parameters)
    for number in range(41):
        boxes = np.array([[100.0 + 5 * number + gap, 200, 40, 100] for gap in (0, 4)])
        found = Detections(boxes, np.full(2, 0.9), np.eye(2))
        if 30 <= number < 40:
            found = Detections(boxes[:1], np.full(1, 0.9), np.array([[0.6, 0.8]]))
        elif number == 40:
            found = Detections(boxes[:1], np.full(1, 0.9), np.array([[0.3, 0.95]]))
        (tracks,) = tracker.update(Frame("hall", number + 1, number / 10, SIZE), found).filtered
    return tracks.ids[tracks.sources == 0].item()


def test_a_box_round_two_people_does_not_teach_a_track_the_other_ones_looks():
    assert last_owner(DEFAULTS.association.merged_share) == 2
    assert last_owner(2.0) == 1
