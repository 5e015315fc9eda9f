"""Frames from whatever a site's cameras read: files, a bag, devices or streams."""

import heapq
import threading
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from camweave.core.errors import InputError
from camweave.core.records import Frame
from camweave.io.inputs.camera_files import open_files
from camweave.io.inputs.streams import first_size, live_frames, merge_live
from camweave.site.complete import with_sizes
from camweave.site.needs import check_files
from camweave.site.paths import bag_of, is_live
from camweave.site.site import Site


@dataclass(frozen=True)
class Recording:
    """All cameras' frames in time order. Each iteration starts afresh."""

    site: Site
    """With the picture sizes, start times and calibration that the input adds."""
    total: int | None
    frames: Callable[[], Iterator[Frame]]
    topics: Mapping[str, str] = field(default_factory=dict)
    """Each camera's image topic in the bag."""

    def __iter__(self) -> Iterator[Frame]:
        return self.frames()


def open_frames(
    site: Site, bag: Path | None = None, stop: threading.Event | None = None
) -> Recording:
    """Open every camera's input: its topic if there is a bag, else its `source:` and `detections:`.

    Devices and streams have no end: they are read until `stop` is set.
    """
    bag = bag_of(site.path, bag)
    cameras = site.settings.cameras
    check_files(site, cameras, with_bag=bag is not None)
    if bag:
        return _open_bag(site, bag)
    if any(is_live(camera.source) for camera in cameras.values()):
        return _open_live(site, stop or threading.Event())
    site, files = open_files(site, cameras)
    counts = [each.count for each in files.values()]
    return Recording(
        with_sizes(site, {name: each.size for name, each in files.items()}),
        None if None in counts else sum(filter(None, counts)),
        lambda: iter(heapq.merge(*files.values(), key=lambda frame: frame.time)),
    )


def camera_frames(site: Site, camera: str, stop: threading.Event | None = None) -> Iterator[Frame]:
    """One camera's `source:` and `detections:`. A device or stream goes on until `stop` is set."""
    entry = site.settings.cameras[camera]
    if is_live(entry.source):
        return live_frames(camera, entry, stop or threading.Event())
    return iter(open_files(site, [camera])[1][camera])


def _open_bag(site: Site, path: Path) -> Recording:
    # These bring in rosbags, which most runs can do without.
    from camweave.io.inputs.bags.frames import bag_frames, detection_files
    from camweave.io.inputs.bags.reader import Bag
    from camweave.io.inputs.bags.site import complete_site, find_cameras

    bag = Bag(path)
    found = find_cameras(site, bag)
    site = complete_site(site, bag, found)
    boxes = detection_files(site, bag, found)
    return Recording(
        site,
        sum(bag.topics[each.leading].messages for each in found.values()),
        lambda: bag_frames(site, bag, found, boxes),
        {name: each.images for name, each in found.items() if each.images},
    )


def _open_live(site: Site, stop: threading.Event) -> Recording:
    cameras = site.settings.cameras
    for name, camera in cameras.items():
        if not is_live(camera.source):
            raise InputError(
                f"{site.path}: cameras.{name}: is not a device or stream as others are, "
                "so their times cannot be compared"
            )
    sizes, failures = {}, []
    for name, camera in cameras.items():
        try:
            sizes[name] = first_size(camera)
        except InputError as cause:
            failures.append(f"{site.path}: cameras.{name}.source: {cause}")
    if not sizes:
        raise InputError(failures[0])
    return Recording(with_sizes(site, sizes), None, lambda: merge_live(cameras, stop))
