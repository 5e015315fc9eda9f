"""A camera's `detections:`, in whatever form, as the people's boxes frame by frame."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.core.records import Detections, Floats, Ints, Size
from camweave.io.inputs.detections.classes import people_among
from camweave.io.inputs.detections.coco import read_coco
from camweave.io.inputs.detections.fit import check_fit, in_pixels
from camweave.io.inputs.detections.rows import FrameNames, Rows
from camweave.io.inputs.detections.tables import read_array, read_text
from camweave.io.inputs.detections.yolo import read_labels
from camweave.site.settings.camera import Camera

_log = logging.getLogger(__name__)


class DetectionFile:
    """Every frame's boxes, best first as a detector gives them. Rows may come in any order.

    `size` is the pictures', where that is known, and `images` are their files' names, if any.
    """

    def __init__(self, camera: Camera, size: Size | None, images: Sequence[str] = ()) -> None:
        assert camera.detections
        path = camera.detections
        rows = in_pixels(path, _read(path, camera, FrameNames(images)), camera, size)
        if not len(rows.boxes):
            _log.warning("%s: holds no boxes", path)
        frames = _frame_numbers(path, rows.frames)
        people = np.arange(len(frames))
        if rows.labels:
            people = people[people_among(path, rows.labels, camera.detections_classes)]
        _check_crowding(path, frames[people])
        unnamed = None if rows.unnamed is None else rows.unnamed[people]
        check_fit(path, replace(rows, boxes=rows.boxes[people], unnamed=unnamed), camera, size)
        self._boxes, self._features = rows.boxes, rows.features
        self._scores = _unit_scores(path, rows.scores)
        self._order = people[np.lexsort((-self._scores[people], frames[people]))]
        self._frames = frames[self._order]
        self.last_frame = int(frames.max(initial=0))

    def at(self, frame: int) -> Detections:
        first, end = np.searchsorted(self._frames, [frame, frame + 1])
        rows = self._order[first:end]
        features = np.array(self._features[rows], float) if self._features.shape[1] else None
        return Detections(self._boxes[rows], self._scores[rows], features)

    def extent(self) -> Size:
        """The smallest picture that holds every box."""
        corners = np.nan_to_num(self._boxes[:, :2] + self._boxes[:, 2:], posinf=0)
        width, height = np.ceil(corners.max(0, initial=1)).clip(max=limits.PICTURE_SIDE)
        return int(width), int(height)


def _read(path: Path, camera: Camera, frames: FrameNames) -> Rows:
    if path.is_dir():
        return read_labels(path, frames)
    if path.suffix.lower() == ".json":
        return read_coco(path, frames)
    if path.suffix.lower() == ".npy":
        return read_array(path, camera.detections_columns)
    return read_text(path, camera.detections_columns, frames)


def _frame_numbers(path: Path, values: Floats) -> Ints:
    valid = (values >= 0) & (values <= limits.FRAME_NUMBER) & (values == np.round(values))
    if not valid.all():
        row = int(valid.argmin())
        raise InputError(
            f"{path}: row {row + 1}: the frame is {values[row]:g}, "
            f"not a whole number from 1 to {limits.FRAME_NUMBER:,}"
        )
    frames = values.astype(np.int64)
    if not frames.all():
        _log.warning("%s: frames count from 0; frame 0 is taken to be the first", path)
        frames += 1
    return frames


def _check_crowding(path: Path, frames: Ints) -> None:
    numbers, counts = np.unique(frames, return_counts=True)
    if counts.max(initial=0) > limits.BOXES_A_FRAME:
        raise InputError(
            f"{path}: frame {numbers[counts.argmax()]} has {counts.max()} boxes; "
            f"the limit is {limits.BOXES_A_FRAME}"
        )


def _unit_scores(path: Path, scores: Floats) -> Floats:
    """Scores from 0 to 1. MOTChallenge writes -1 for a value that it does not have."""
    known = np.isfinite(scores) & (scores != -1)
    low, high = scores[known].min(initial=0), scores[known].max(initial=1)
    if high - low > 1:
        _log.warning("%s: scores from %g to %g are rescaled to run from 0 to 1", path, low, high)
    return np.where(scores == -1, 1.0, (scores - low) / (high - low))
