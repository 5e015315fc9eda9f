"""Pictures on disk: a video, or a folder of images."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Protocol

import cv2

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.core.records import Image, Size
from camweave.io.inputs.capture import open_capture
from camweave.io.inputs.images import decode_file
from camweave.site.paths import image_names_in, is_bag

_log = logging.getLogger(__name__)

# A failed read is a damaged frame or the end; this many in a row are the end.
_MOST_FAILED_READS = 300
# Some containers give only a duration, from which OpenCV estimates the count.
_COUNT_TOLERANCE = 0.02


class Footage(Protocol):
    """Pictures with their frame numbers, from 1. One that is damaged leaves a gap."""

    size: Size  # of the first picture
    fps: float | None
    count: int | None

    def __iter__(self) -> Iterator[tuple[int, Image]]: ...


def open_footage(path: Path) -> Footage:
    """Raise InputError unless at least one picture can be read."""
    if is_bag(path):
        raise InputError(f"{path}: is a bag; name the camera's `topic:` and pass it with --bag")
    return _ImageFolder(path) if path.is_dir() else _Video(path)


class _ImageFolder:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._names = image_names_in(path)
        self._warned = False
        first = next(iter(self), None)
        if first is None:
            raise InputError(f"{path}: holds no {'readable ' * bool(self._names)}images")
        self.size: Size = first[1].shape[1], first[1].shape[0]
        self.fps: float | None = None
        self.count: int | None = len(self._names)

    def __iter__(self) -> Iterator[tuple[int, Image]]:
        for number, name in enumerate(self._names, 1):
            try:
                image = decode_file((self._path / name).read_bytes())
            except (InputError, OSError) as cause:
                if not self._warned:
                    self._warned = True
                    _log.warning("%s: %s; such images are skipped", self._path / name, cause)
            else:
                yield number, image


class _Video:
    def __init__(self, path: Path) -> None:
        self._path = path
        capture = open_capture(str(path))
        fps, count = capture.get(cv2.CAP_PROP_FPS), capture.get(cv2.CAP_PROP_FRAME_COUNT)
        # A stream without a rate reports its time base instead, such as 1000 or 90000.
        self.fps: float | None = fps if 0 < fps < 1000 else None
        self.count: int | None = (
            int(count) if self.fps and 0 < count < limits.FRAME_NUMBER else None
        )
        first = next(_read(capture), None)
        if first is None:
            raise InputError(f"{path}: is not a video that can be read, or it was never finished")
        self.size: Size = first[1].shape[1], first[1].shape[0]
        try:
            limits.check_picture_size(self.size)
        except ValueError as cause:
            raise InputError(f"{path}: {cause}") from None

    def __iter__(self) -> Iterator[tuple[int, Image]]:
        read = number = 0
        for number, image in _read(open_capture(str(self._path))):
            read += 1
            yield number, image
        promised = max(self.count or 0, number)
        if read < number or read < int(promised * (1 - _COUNT_TOLERANCE)):
            _log.warning(
                "%s: only %d of %d frames could be read; it is damaged or cut short",
                *(self._path, read, promised),
            )


def _read(capture: cv2.VideoCapture) -> Iterator[tuple[int, Image]]:
    number = failures = 0
    try:
        while capture.isOpened() and failures < _MOST_FAILED_READS:
            number += 1
            whole, image = capture.read()
            failures = 0 if whole else failures + 1
            if whole:
                yield number, image
    finally:
        capture.release()
