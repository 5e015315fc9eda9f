"""One camera's files as frames: its pictures, its boxes and its times."""

import logging
from collections.abc import Iterator
from pathlib import Path

from camweave.core.errors import InputError
from camweave.core.records import Frame, Image, Size
from camweave.io.inputs.footage import open_footage
from camweave.io.inputs.tables.detections import DetectionFile
from camweave.io.inputs.tables.times import read_times
from camweave.site.site import Site

_log = logging.getLogger(__name__)

ASSUMED_FPS = 10.0


class CameraFiles:
    """Everything is opened and compared at once, so that bad input ends a run before it begins."""

    def __init__(self, site: Site, name: str) -> None:
        self._name = name
        self._camera = camera = site.settings.cameras[name]
        self._where = f"{site.path}: cameras.{name}"
        if camera.source is None and camera.detections is None:
            raise InputError(
                f"{self._where}: has no `source:` or `detections:`; to read its topic, pass --bag"
            )
        self._footage = None if camera.source is None else open_footage(Path(str(camera.source)))
        self._boxes = DetectionFile(camera.detections) if camera.detections else None
        self._times = read_times(camera.times) if camera.times else None
        self._fps = self._find_fps()
        self.count = self._find_count()
        self.size = self._find_size(site)

    def __iter__(self) -> Iterator[Frame]:
        for number, image in self._pictures():
            if self._times is None:
                time = (number - 1) / self._fps
            elif number <= len(self._times):
                time = float(self._times[number - 1])
            else:
                _log.warning("%s: has no time for frame %d or later", self._camera.times, number)
                return
            size = self.size if image is None else (image.shape[1], image.shape[0])
            boxes = self._boxes.at(number) if self._boxes else None
            yield Frame(self._name, number, time + self._camera.clock_offset, size, image, boxes)

    def _pictures(self) -> Iterator[tuple[int, "Image | None"]]:
        if self._footage:
            return iter(self._footage)
        return ((number, None) for number in range(1, (self.count or 0) + 1))

    def _find_fps(self) -> float:
        fps = self._camera.fps or (self._footage.fps if self._footage else None)
        if fps is None and self._times is None:
            _log.warning(
                "%s: has no `fps:` or `times:`; %g fps is assumed", self._where, ASSUMED_FPS
            )
        return fps or ASSUMED_FPS

    def _find_count(self) -> int | None:
        last_box = self._boxes.last_frame if self._boxes else 0
        count = self._footage.count if self._footage else last_box
        if self._footage and count and last_box > count:
            _log.warning(
                "%s: has boxes up to frame %d, but the pictures end at %d",
                *(self._camera.detections, last_box, count),
            )
        if self._times is None:
            return count
        # A video's count may be an estimate, so only a folder's or a box file's is held to.
        estimate = bool(self._footage and self._footage.fps)
        if count and len(self._times) < count * (0.98 if estimate else 1):
            raise InputError(
                f"{self._camera.times}: has {len(self._times)} times, "
                f"but camera {self._name} has {count} frames"
            )
        if self._footage and count and len(self._times) > count and not estimate:
            _log.warning(
                "%s: has %d times for %d frames", self._camera.times, len(self._times), count
            )
        return count if self._footage else len(self._times)

    def _find_size(self, site: Site) -> Size:
        if self._footage:
            return self._footage.size
        if self._camera.image_size:
            return self._camera.image_size
        assert self._boxes
        width, height = map(max, self._boxes.extent(), site.views[self._name].size)
        size = width, height
        _log.warning(
            "%s: has no pictures and no `image_size:`; %dx%d is assumed", self._where, *size
        )
        return size
