"""Whether a file's boxes suit the camera's pictures and, if not, what the file probably is."""

import logging
from dataclasses import replace
from pathlib import Path

import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Size
from camweave.io.inputs.detections.columns import MOT, YOLO, listed
from camweave.io.inputs.detections.rows import Rows
from camweave.site.settings.camera import Camera

_log = logging.getLogger(__name__)

_CORNERS = ("left", "top", "right", "bottom")
_OTHER_LAYOUTS = (
    ("frame", "id", *_CORNERS, "score"),
    ("frame", *_CORNERS, "score", "class"),
    ("frame", *MOT[2:], "class"),
)
# Someone at the picture's edge may stick out of it, so a fraction may exceed 1.
_LARGEST_FRACTION = 2.0
# Shares of the boxes that lie outside the picture.
_OUTSIDE_WARNED, _OUTSIDE_REFUSED = 0.05, 0.4
# So many boxes, all within this share of each side, may be for a substream: 720p is 2/3 of 1080p.
_ENOUGH_BOXES, _SMALL_EXTENT = 200, 0.68
_ENOUGH_FOR_CORNERS = 10
_YOLO_CLASSES = np.arange(2000)


def in_pixels(path: Path, rows: Rows, camera: Camera, size: Size | None) -> Rows:
    """The rows with boxes in the pixels of pictures of `size`, if that is known."""
    if _are_fractions(_finite(rows.boxes)):
        if size is None:
            raise InputError(f"{path}: its boxes are fractions; give the camera an `image_size:`")
        if rows.vague:
            _log.warning("%s: x and y are read as left and top; call a centre cx and cy", path)
        rows = _as_yolo(path, rows)
        return replace(rows, boxes=rows.boxes * (*size, *size))
    if camera.detections_size and size:
        scale = np.divide(size, camera.detections_size)
        return replace(rows, boxes=rows.boxes * (*scale, *scale))
    return rows


def check_fit(path: Path, rows: Rows, camera: Camera, size: Size | None) -> None:
    """Refuse boxes that cannot be meant as they were read, and warn of those that may not be."""
    boxes = _finite(rows.boxes)
    if not len(boxes):
        return
    fault = _fault(boxes, size)
    if rows.unnamed is not None and _are_fractions(rows.unnamed[:, 1]):
        fault = fault or "the ids are fractions"
    if rows.unnamed is not None and (fault or _like_corners(boxes)):
        for names in _OTHER_LAYOUTS:
            if _suits(rows.unnamed, names, camera.detections_size or size):
                layout = ", ".join(names[: rows.unnamed.shape[1]])
                advice = f"if the columns are {layout}, say `detections_columns: [{layout}]`"
                if fault:
                    raise InputError(f"{path}: read as {', '.join(MOT)}, {fault}; {advice}")
                _log.warning("%s: is read as %s; %s", path, ", ".join(MOT), advice)
                return
    _check_extent(path, boxes, camera, size)


def _check_extent(path: Path, boxes: Floats, camera: Camera, size: Size | None) -> None:
    if _mostly_flat(boxes):
        raise InputError(
            f"{path}: most boxes are not even a pixel wide or high; "
            "name its columns in `detections_columns:`"
        )
    if size is None:
        return
    reach = (boxes[:, :2] + boxes[:, 2:]).max(0)
    advice = (
        f"they reach {reach[0]:.0f}x{reach[1]:.0f}, and the picture is {size[0]}x{size[1]}. "
        "If they were found in other pictures, give those as `detections_size: [width, height]`"
    )
    # Wholly, as annotators draw all of someone whose head alone is in the picture.
    outside = ((boxes[:, :2] >= size) | (boxes[:, :2] + boxes[:, 2:] <= 0)).any(1).mean()
    if outside > _OUTSIDE_WARNED:
        cause = f"{path}: {outside:.0%} of the boxes lie outside the picture: {advice}"
        if outside > _OUTSIDE_REFUSED and not camera.detections_size:
            raise InputError(cause)
        _log.warning("%s", cause)
    small = len(boxes) >= _ENOUGH_BOXES and (reach < np.multiply(size, _SMALL_EXTENT)).all()
    if small and not camera.detections_size:
        _log.warning("%s: the boxes keep to the top left of the picture: %s", path, advice)


def _as_yolo(path: Path, rows: Rows) -> Rows:
    """Label files joined into one have a class for an id: it comes twice in a frame, or is 0."""
    if (table := rows.unnamed) is None or not np.isin(table[:, 1], _YOLO_CLASSES).all():
        return rows
    if table[:, 1].any() and len(np.unique(table[:, :2], axis=0)) == len(table):
        return rows
    _log.warning(
        "%s: is read as YOLO labels: %s; `detections_columns:` can say otherwise",
        *(path, ", ".join(YOLO)),
    )
    boxes = listed(YOLO, len(YOLO)).boxes(table[:, 2:6])
    return replace(rows, boxes=boxes, labels=[f"{n:g}" for n in table[:, 1]], unnamed=None)


def _suits(table: Floats, names: tuple[str, ...], size: Size | None) -> bool:
    columns = listed(names, table.shape[1])
    boxes = _finite(columns.boxes(table[:, list(columns.box)]))
    if size and _are_fractions(boxes):
        boxes = boxes * (*size, *size)
    whole = len(boxes) and (boxes[:, 2:] > 0).all(1).mean() > 1 - _OUTSIDE_WARNED
    return bool(whole) and not _mostly_flat(boxes) and _outside(boxes, size) <= _OUTSIDE_WARNED


def _fault(boxes: Floats, size: Size | None) -> str | None:
    if _mostly_flat(boxes):
        return "most boxes are not even a pixel wide or high"
    if (outside := _outside(boxes, size)) > _OUTSIDE_WARNED:
        return f"{outside:.0%} of the boxes lie mostly outside the picture"
    return None


def _like_corners(boxes: Floats) -> bool:
    """A right edge moves with the left one, which a width does not."""
    if len(boxes) < _ENOUGH_FOR_CORNERS or (boxes[:, 2:] <= boxes[:, :2]).any():
        return False
    return bool(np.std(boxes[:, 2] - boxes[:, 0]) < np.std(boxes[:, 2]) / 2)


def _are_fractions(values: Floats) -> bool:
    return bool((np.abs(values) <= _LARGEST_FRACTION).all() and (values % 1).any())


def _mostly_flat(boxes: Floats) -> bool:
    return bool((boxes[:, 2:] <= 1).any(1).mean() > 0.5)


def _outside(boxes: Floats, size: Size | None) -> float:
    """The share of the boxes whose centre is not in the picture."""
    centres = boxes[:, :2] + boxes[:, 2:] / 2
    return float(((centres < 0) | (centres > size)).any(1).mean()) if size else 0.0


def _finite(boxes: Floats) -> Floats:
    """The others are skipped and counted in tracking."""
    return np.array(boxes[(np.abs(boxes) < 1e9).all(1)])
