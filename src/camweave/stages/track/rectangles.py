"""The rectangles that tracks are made of, with all that is known about each."""

import math

import numpy as np

from camweave.core.records import Floats
from camweave.stages.track.compiled import Record, Records, inner, kernel

RECTANGLE = np.dtype(
    [
        ("time", "f8"),
        ("box", "f8", 4),  # left, top, width, height
        ("pose", "f8", 4),  # what the filter measures: centre x and y, log width, log height
        ("worth", "f8"),  # evidence that it is a person: 1 for a sure box, below 0 for a weak one
        ("clarity", "f8"),  # 1 where no other box overlaps it, falling to 0
        ("blur", "f8"),  # its noise, as a multiple of the usual
        ("nearness", "f8"),  # how far its share of the picture's height exceeds _NEAR_SHARE
        ("cut", "u1", 2),  # whether the picture's edge cuts its width, and its height
        ("at_door", "?"),  # where or when people appear and vanish as a matter of course
        ("lighting", "i8"),  # counts the changes of light so far; looks compare only within one
        ("dark", "?"),  # the picture is too dark for a miss to mean much
        ("wait", "f8"),  # seconds since the frame that was examined before its own
        ("score", "f8"),
        ("source", "i8"),  # its row among the detections; -1 if it was made by mean shift
        ("serial", "i8"),  # the online track that took it, shown or not; 0 for none
        ("live_id", "i8"),  # that track's id; 0 while it has none
        ("follows", "f8"),  # the time of that track's previous rectangle, once shown; or NaN
        ("misfit", "?"),  # a region of foreground that is several tracks, or a piece of one
        ("vouched", "?"),  # another camera saw the person throughout the gap before it
        ("grains", "i8"),  # one bit for each cell of a grid over the box that is foreground
        ("column", "i8"),  # its frame's place in the window
        ("track", "i8"),  # its row in the cover; -1 for none
    ],
    align=True,
)

_NEAR_SHARE = 0.2
_EDGE_HEIGHTS = 0.03
_DOOR_HEIGHTS = 0.3
_BLUR_WHEN_WEAK = 0.7
_BLUR_WHEN_OVERLAPPED = 0.7
_PART_PENALTY = 0.7


def make_rectangles(time: float, boxes: Floats, worth: Floats, region: Floats) -> Records:
    """The records of one frame's (n, 4) boxes. `region` is the part of the picture looked at."""
    rectangles = np.zeros(len(boxes), RECTANGLE)
    _describe(rectangles, time, np.ascontiguousarray(boxes, float), worth, region)
    return rectangles


def join(parts: list[Records]) -> Records:
    """Concatenate as plain bytes, since NumPy would compare and copy records field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(RECTANGLE)


def fit_looks(looks: Floats, dimensions: int) -> Floats:
    """Looks of another length, as from a frame without a picture, count as missing."""
    same = looks.shape[1] == dimensions
    return looks if same else np.zeros((len(looks), dimensions), np.float32)


def boxes_of(poses: Floats) -> Floats:
    """The (n, 4) boxes of (n, 4) poses."""
    sizes = np.exp(poses[:, 2:])
    return np.concatenate([poses[:, :2] - sizes / 2, sizes], axis=1)


@inner
def shared_area(a: Floats, b: Floats) -> float:
    width = min(a[0] + a[2], b[0] + b[2]) - max(a[0], b[0])
    height = min(a[1] + a[3], b[1] + b[3]) - max(a[1], b[1])
    return float(width * height) if width > 0 and height > 0 else 0.0


@inner
def overlap(a: Floats, b: Floats) -> float:
    """Intersection over union."""
    shared = shared_area(a, b)
    return float(shared / (a[2] * a[3] + b[2] * b[3] - shared))


@inner
def place(rectangle: Record, region: Floats) -> None:
    """Fill in what follows from the box."""
    box = rectangle.box
    rectangle.at_door = False
    rectangle.nearness = max(box[3] / region[3] - _NEAR_SHARE, 0.0)
    for axis in range(2):
        low, size = box[axis], box[axis + 2]
        rectangle.pose[axis] = low + size / 2
        rectangle.pose[axis + 2] = math.log(size)
        margin = min(low - region[axis], region[axis] + region[axis + 2] - low - size) / box[3]
        rectangle.cut[axis] = abs(margin) < _EDGE_HEIGHTS
        rectangle.at_door |= margin < (_DOOR_HEIGHTS if axis == 0 else _EDGE_HEIGHTS)


@kernel
def _describe(
    rectangles: Records, time: float, boxes: Floats, worth: Floats, region: Floats
) -> None:
    for row in range(len(boxes)):
        rectangle, box = rectangles[row], boxes[row]
        covered = within_better = 0.0
        for other in range(len(boxes)):
            if other != row and worth[other] > 0:
                share = shared_area(box, boxes[other]) / (box[2] * box[3])
                covered = max(covered, share)
                if worth[other] > worth[row]:
                    within_better = max(within_better, share)
        for side in range(4):
            rectangle.box[side] = box[side]
        place(rectangle, region)
        rectangle.follows = math.nan
        doubt = min(1 - worth[row], 1.0)
        rectangle.time, rectangle.source, rectangle.track = time, row, -1
        # A doubtful box inside a better one is most often a part of the same person.
        rectangle.worth = worth[row] - _PART_PENALTY * doubt * within_better**2
        rectangle.clarity = max(1 - 1.5 * covered, 0.0)
        rectangle.blur = (
            1 + _BLUR_WHEN_WEAK * doubt + _BLUR_WHEN_OVERLAPPED * (1 - rectangle.clarity)
        )
