"""One small picture for each passage, cut from the frame in which it was seen best."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from camweave.core.records import Floats, Frame, Image
from camweave.estimation.boxes import coverage
from camweave.tools.report.journeys import SIDES, box_pieces
from camweave.tools.report.rows import Piece
from camweave.tools.report.second_pass import FrameKeys

_MOST_THUMBNAILS = 2000
_HEIGHT = 96
_UPRIGHT = 0.4  # a whole person's width over their height


class _BestView(NamedTuple):
    merit: float
    camera: str  # as in the CSV file
    key: str  # of the frame
    box: list[float]


def cut_thumbnails(out: Path, frames: Iterable[Frame]) -> dict[str, bytes]:
    """JPEG files by passage, for the first passages of the run in `out`."""
    wanted: dict[tuple[str, str], dict[str, _BestView]] = defaultdict(dict)
    keys = FrameKeys(out)
    for passage, shot in _best_shots(out / "boxes.csv", keys).items():
        wanted[shot.camera, shot.key][passage] = shot
    thumbnails = {}
    for frame in frames:
        camera, key = keys.of_frame(frame)
        for passage, shot in wanted.pop((camera, f"{key:.6f}"), {}).items():
            if frame.image is not None and (crop := _crop(frame.image, shot.box)).size:
                thumbnails[passage] = _jpeg(crop)
        if not wanted:
            break
    return thumbnails


def _best_shots(path: Path, keys: FrameKeys) -> dict[str, _BestView]:
    best: dict[str, _BestView] = {}
    for piece in box_pieces(path):
        boxes, frames = piece.numbers(*SIDES), [f"{key:.6f}" for key in keys.of_rows(piece)]
        shots = map(_BestView, _merits(piece, boxes), piece.texts("camera"), frames, boxes.tolist())
        for passage, shot in zip(piece.texts("passage"), shots, strict=True):
            if shot > best[passage] if passage in best else len(best) < _MOST_THUMBNAILS:
                best[passage] = shot
    return best


def _merits(piece: Piece, boxes: Floats) -> Floats:
    """High for a box that is large, sure, shaped like a whole person, and clear of the others."""
    boxes = np.maximum(boxes, (-np.inf, -np.inf, 1, 1))
    frames = defaultdict(list)
    for row, frame in enumerate(zip(piece.texts("camera"), piece.texts("time"), strict=True)):
        frames[frame].append(row)
    cover = np.ones(len(boxes))  # a box covers itself once
    for rows in (rows for rows in frames.values() if len(rows) > 1):
        cover[rows] = coverage(boxes[rows]).sum(1)
    shape = np.exp(-4 * np.log(boxes[:, 2] / boxes[:, 3] / _UPRIGHT) ** 2)
    size = np.minimum(boxes[:, 3], _HEIGHT)
    merits: Floats = size * shape * (0.1 + piece.numbers("score")[:, 0]) / cover**4
    return merits


def _crop(image: Image, box: list[float]) -> Image:
    left, top, width, height = box
    edges = np.add((left, top, left + width, top + height), height * np.array([-1, -1, 1, 1]) / 20)
    left, top, right, bottom = np.maximum(edges, 0).astype(int)
    return image[top:bottom, left:right]


def _jpeg(crop: Image) -> bytes:
    width = min(max(round(_HEIGHT * crop.shape[1] / crop.shape[0]), 1), _HEIGHT)
    small = cv2.resize(crop, (width, _HEIGHT), interpolation=cv2.INTER_AREA)
    return cv2.imencode(".jpg", small, [cv2.IMWRITE_JPEG_QUALITY, 80])[1].tobytes()
