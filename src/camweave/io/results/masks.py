"""Masks of the tracked people, from a second pass over the footage."""

import csv
import itertools
from collections.abc import Iterable, Iterator
from pathlib import Path

import cv2
import numpy as np

from camweave.core.errors import InputError
from camweave.core.records import Floats, Frame, Ints
from camweave.core.text import file_name
from camweave.site.paths import is_live
from camweave.site.site import Site
from camweave.stages.unmix.masks import Mask, Segmenter, require_graph_cut

_LARGEST_LABEL = 2**16 - 1


def prepare_masks(folder: Path, site: Site, from_bag: bool) -> None:
    """Refuse now what would otherwise fail only after all the tracking."""
    require_graph_cut()
    cameras = site.settings.cameras
    if not from_bag:
        if live := next((name for name in cameras if is_live(cameras[name].source)), None):
            raise InputError(
                f"{site.path}: cameras.{live}.source: --masks reads the footage twice, "
                "which a device or stream does not allow; record it first"
            )
        if all(camera.source is None for camera in cameras.values()):
            raise InputError(f"{site.path}: --masks needs pictures, but no camera has a source")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder}: cannot hold the masks: {error.strerror}") from None


def write_masks(folder: Path, frames: Iterable[Frame], results: Path) -> None:
    """Write `<camera>/<frame>.png` for each picture: 16 bits, each pixel's track id or 0."""
    cameras: dict[str, tuple[_MotReader, Segmenter]] = {}
    for frame in frames:
        if frame.image is None:
            continue
        name = file_name(frame.camera)
        if name not in cameras:
            cameras[name] = _MotReader(results / "mot" / f"{name}.txt"), Segmenter()
            (folder / name).mkdir(parents=True, exist_ok=True)
        tracks, segmenter = cameras[name]
        _write(folder / name, segmenter.push(frame.number, frame.image, *tracks.at(frame.number)))
    for name, (_, segmenter) in cameras.items():
        _write(folder / name, segmenter.flush())


def _write(folder: Path, masks: Iterable[Mask]) -> None:
    for mask in masks:
        values = np.append(0, (mask.ids - 1) % _LARGEST_LABEL + 1).astype(np.uint16)
        png = cv2.imencode(".png", values[mask.labels])[1]
        (folder / f"{mask.frame:06d}.png").write_bytes(png.tobytes())


class _MotReader:
    """One camera's MOTChallenge results, read as the frames go by."""

    def __init__(self, path: Path) -> None:
        self._frames = itertools.groupby(_rows(path), lambda row: int(row[0]))
        self._next = next(self._frames, None)

    def at(self, frame: int) -> tuple[Ints, Floats]:
        rows: list[list[str]] = []
        while self._next and self._next[0] <= frame:
            rows = list(self._next[1]) if self._next[0] == frame else []
            self._next = next(self._frames, None)
        ids = np.array([int(row[1]) for row in rows], np.int64)
        return ids, np.array([row[2:6] for row in rows], float).reshape(-1, 4)


def _rows(path: Path) -> Iterator[list[str]]:
    with path.open(newline="", encoding="utf-8") as file:
        yield from csv.reader(file)
