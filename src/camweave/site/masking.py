"""Which boxes count, given a camera's `crop:` and `ignore:`."""

import numpy as np

from camweave.core.records import Bools, Floats
from camweave.site.camera_model import View
from camweave.site.floor import inside

_IGNORED_SHARE = 0.7  # less may be someone who walks past the thing that is ignored
_SAMPLES = (np.indices((6, 6)).reshape(2, -1).T + 0.5) / 6
# Of the picture. A box that the border cuts ends about there, and so does a click on the border.
_BORDER = 0.02


def counting_bounds(view: View) -> Floats:
    """The (2, 2) top left and bottom right pixel within which zones and lines count people."""
    left, top, width, height = view.region
    bounds: Floats = (left, top) + np.array([[_BORDER], [1 - _BORDER]]) * (width, height)
    return bounds


def looked_at(view: View, boxes: Floats) -> Bools:
    """Which of (n, 4) boxes have their middle in the crop, and are not mostly ignored."""
    wanted = np.ones(len(boxes), bool)
    if view.crop:
        left, top, width, height = view.region
        centres = boxes[:, :2] + boxes[:, 2:] / 2
        wanted &= ((centres >= (left, top)) & (centres <= (left + width, top + height))).all(1)
    if view.ignore:
        points = (boxes[:, None, :2] + boxes[:, None, 2:] * _SAMPLES).reshape(-1, 2)
        within = np.any([inside(polygon, points) for polygon in view.ignore], axis=0)
        wanted &= within.reshape(-1, len(_SAMPLES)).mean(1) < _IGNORED_SHARE
    return wanted
