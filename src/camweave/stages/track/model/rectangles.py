"""The rectangles that tracks are made of, with all that is known about each."""

import math
from typing import NamedTuple

import numpy as np

from camweave.core.records import Floats, Image
from camweave.estimation.compiled import Record, Records, inner, kernel
from camweave.stages.track.model.doorways import busyness

RECTANGLE = np.dtype(
    [
        ("time", "f8"),
        ("box", "f8", 4),  # left, top, width, height
        ("pose", "f8", 4),  # what the filter measures: centre x and y, log width, log height
        ("length", "f8"),  # its longer side: the unit that parameters call a height
        ("raw_score", "f8"),  # the detector's
        ("score", "f8"),  # calibrated: 1 for a sure box, below 0 for a weak one
        ("visibility", "f8"),  # 1 where no other box overlaps it, falling to 0
        ("noise_scale", "f8"),  # its noise, as a multiple of the usual
        ("nearness", "f8"),  # how far its share of the picture's height exceeds `near_share`
        ("truncated", "u1", 2),  # whether the picture's edge cuts its width, and its height
        ("at_entrance", "?"),  # where or when people appear and vanish as a matter of course
        ("doorway", "f8"),  # how busily they have been seen to do so here, from 0 to 1
        ("dark", "?"),  # the picture is too dark for a miss to mean much
        ("lighting", "i8"),  # counts the changes of light; embeddings compare only within one
        ("step_seconds", "f8"),  # since the frame that was examined before its own
        ("occupancy", "i8"),  # one bit for each cell of a grid over the box that is foreground
        ("source", "i8"),  # its row among the detections; -1 if mean shift inferred it
        # What the online tracker made of it.
        ("serial", "i8"),  # the track that took it, confirmed or not; 0 for none
        ("id", "i8"),  # that track's id then, or 0; for an anchor, its smoothed track's
        ("previous_time", "f8"),  # of that track's previous rectangle, once confirmed; or NaN
        ("resting", "?"),  # the person has long been in this spot, and is still
        ("hold_seconds", "f8"),  # for how long they may now go unseen
        ("missegmented", "?"),  # a region of foreground that is several people, or a fragment
        ("hinted", "?"),  # another camera saw the person throughout the gap before it
        # Its place in a cover.
        ("column", "i8"),
        ("track", "i8"),  # -1 for none
    ],
    align=True,
)


class MeasuredFrame(NamedTuple):
    """One frame's boxes as the online tracker understood them: the sliding window's input."""

    rectangles: Records  # (n,) in the order of the detections
    embeddings: Floats  # (n, d) float32; d may be 0
    labels: "Image | None"  # the foreground's colour bins, where there is a foreground
    scene: Record
    resting: tuple[int, ...] = ()  # the serial numbers of the tracks at rest after it


def make_rectangles(time: float, boxes: Floats, scores: Floats, scene: Record) -> Records:
    """The records of one frame's (n, 4) boxes, with their calibrated scores."""
    rectangles = np.zeros(len(boxes), RECTANGLE)
    rectangles["box"] = boxes
    _describe(rectangles, time, scores, scene.base)
    return rectangles


def join(parts: list[Records]) -> Records:
    """Concatenate as plain bytes, since NumPy would compare and copy records field by field."""
    return np.concatenate([part.view(np.uint8) for part in parts]).view(RECTANGLE)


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
def locate(rectangle: Record, scene: Record) -> None:
    """Fill in what follows from the box and its time."""
    box, region, quality = rectangle.box, scene.region, scene.quality
    rectangle.at_entrance, rectangle.hold_seconds = False, scene.hold_seconds
    rectangle.length = max(box[2], box[3])
    rectangle.nearness = max(box[3] / region[3] - quality.near_share, 0.0)
    for axis in range(2):
        low, size = box[axis], box[axis + 2]
        rectangle.pose[axis] = low + size / 2
        rectangle.pose[axis + 2] = math.log(size)
        margin = min(low - region[axis], region[axis] + region[axis + 2] - low - size) / box[3]
        rectangle.truncated[axis] = abs(margin) < quality.edge_heights
        reach = quality.edge_heights if axis else quality.entrance_heights
        rectangle.at_entrance |= margin < reach
    rectangle.doorway = busyness(rectangle, scene)


@kernel
def _describe(rectangles: Records, time: float, scores: Floats, scenes: Records) -> None:
    quality = scenes[0].quality
    for row in range(len(rectangles)):
        rectangle, box = rectangles[row], rectangles[row].box
        covered = within_better = 0.0
        for other in range(len(rectangles)):
            if other != row and scores[other] > 0:
                share = shared_area(box, rectangles[other].box) / (box[2] * box[3])
                covered = max(covered, share)
                if scores[other] > scores[row]:
                    within_better = max(within_better, share)
        rectangle.time, rectangle.previous_time = time, math.nan
        locate(rectangle, scenes[0])
        rectangle.source, rectangle.track = row, -1
        doubt, hidden = min(1 - scores[row], 1.0), min(quality.occlusion * covered, 1.0)
        # A doubtful box inside a better one is most often a part of the same person.
        rectangle.score = scores[row] - quality.part_penalty * doubt * within_better**2
        rectangle.visibility = 1 - hidden
        rectangle.noise_scale = 1 + quality.weak_noise * doubt + quality.occluded_noise * hidden
