"""Cameras' files as frames: their pictures, their boxes and their times."""

import logging
from collections.abc import Collection, Iterator
from contextlib import suppress

from camweave.core.errors import InputError
from camweave.core.records import Frame, Image, Size
from camweave.io.inputs.detections.file import DetectionFile
from camweave.io.inputs.footage import ASSUMED_FPS, open_footage
from camweave.io.inputs.shots import Footage
from camweave.io.inputs.starts import line_up, takes_dates
from camweave.io.inputs.tables.times import read_times
from camweave.site.paths import paths_in
from camweave.site.site import Site

_log = logging.getLogger(__name__)

# Encoders drop or repeat a frame here and there, so a video may have a few more than its times.
_LEAST_SHARE_OF_TIMES = 0.98


def open_files(site: Site, names: Collection[str]) -> tuple[Site, dict[str, "CameraFiles"]]:
    """These cameras' files, and the site with the start times that the files tell."""
    cameras = site.settings.cameras
    footage = {
        name: open_footage(cameras[name]) for name in names if paths_in(cameras[name].source)
    }
    if any(each.span and takes_dates(cameras[name]) for name, each in footage.items()):
        for name in cameras.keys() - names:
            with suppress(InputError):  # they may be on another machine
                if paths_in(cameras[name].source):
                    footage[name] = open_footage(cameras[name])
    site = line_up(site, {name: each.span for name, each in footage.items() if each.span})
    return site, {name: CameraFiles(site, name, footage.get(name)) for name in names}


class CameraFiles:
    """Everything is opened and compared at once, so that bad input ends a run before it begins."""

    def __init__(self, site: Site, name: str, footage: Footage | None) -> None:
        self._name, self._footage = name, footage
        self._camera = camera = site.settings.cameras[name]
        self._where = f"{site.path}: cameras.{name}"
        if footage is None and camera.detections is None:
            raise InputError(
                f"{self._where}: has no `source:` or `detections:`; to read its topic, pass --bag"
            )
        size, images = (footage.size, footage.names) if footage else (None, ())
        size = size or camera.image_size or camera.detections_size
        self._boxes = DetectionFile(camera, size, images) if camera.detections else None
        self._times = read_times(camera.times) if camera.times else None
        assumed = footage.assumed_fps if footage else ASSUMED_FPS
        if assumed and not (camera.fps or camera.times):
            _log.warning("%s: has no `fps:` or `times:`; %g fps is assumed", self._where, assumed)
        self.count = self._find_count()
        self.size = size or self._assume_size(site)

    def __iter__(self) -> Iterator[Frame]:
        camera = self._camera
        offset = (camera.start or 0) + camera.clock_offset
        for number, time, image in self._pictures():
            if self._times is None:
                time = (number - 1) / camera.fps if camera.fps else time
            elif number <= len(self._times):
                time = float(self._times[number - 1])
            else:
                _log.warning("%s: has no time for frame %d or later", camera.times, number)
                return
            size = self.size if image is None else (image.shape[1], image.shape[0])
            boxes = self._boxes.at(number) if self._boxes else None
            yield Frame(self._name, number, time + offset, size, image, boxes)

    def _pictures(self) -> Iterator[tuple[int, float, "Image | None"]]:
        if self._footage:
            return ((shot.number, shot.time, shot.image()) for shot in self._footage)
        return ((n + 1, n / ASSUMED_FPS, None) for n in range(self.count or 0))

    def _find_count(self) -> int | None:
        footage, last_box = self._footage, self._boxes.last_frame if self._boxes else 0
        times = None if self._times is None else len(self._times)
        count = footage.count if footage else last_box
        if footage and count and (last_box > count or times not in (None, count)):
            count = footage.counted()
        if count and last_box > count:
            _log.warning(
                "%s: has boxes up to frame %d, but the pictures end at %d",
                *(self._camera.detections, last_box, count),
            )
        if times is None:
            return count
        video = bool(footage and not footage.names)
        if count and times < count * (_LEAST_SHARE_OF_TIMES if video else 1):
            raise InputError(
                f"{self._camera.times}: has {times} times, "
                f"but camera {self._name} has {count} frames"
            )
        if footage and count and times > count:
            _log.warning("%s: has %d times for %d frames", self._camera.times, times, count)
        return count if footage else times

    def _assume_size(self, site: Site) -> Size:
        assert self._boxes
        width, height = map(max, self._boxes.extent(), site.views[self._name].size)
        size = width, height
        _log.warning(
            "%s: has no pictures and no `image_size:`; %dx%d is assumed", self._where, *size
        )
        return size
