"""Taking a few frames from each camera, to see what it gives."""

import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from camweave.core.records import Frame
from camweave.io.inputs.bags.frames import bag_frames, detection_files
from camweave.io.inputs.bags.reader import Bag
from camweave.io.inputs.bags.site import complete_site, find_cameras
from camweave.io.inputs.camera_files import open_files
from camweave.io.inputs.streams import describe_source, merge_live
from camweave.io.inputs.topics import image_topic
from camweave.site.paths import is_live, paths_in
from camweave.site.site import Site

_FRAMES = 30


@dataclass
class Probe:
    """What one camera gave. Of its frames only the last is kept."""

    input: str
    total: int | None = None  # frames, where there is an end
    last: Frame | None = None
    start: float = 0.0
    seen: int = 0

    def add(self, frames: Iterable[Frame]) -> "Probe":
        for frame in frames:
            self.start = self.start if self.seen else frame.time
            self.last, self.seen = frame, self.seen + 1
        return self

    @property
    def rate(self) -> float | None:
        """Frames a second, by their own times."""
        span = self.last.time - self.start if self.last else 0
        return (self.seen - 1) / span if span > 0 else None


def probe_bag(site: Site, path: Path) -> tuple[Site, dict[str, Probe]]:
    """The site as the bag completes it, and each camera's first frames in the bag."""
    bag = Bag(path)
    found = find_cameras(site, bag)
    site = complete_site(site, bag, found)
    cameras = site.settings.cameras
    probes = {name: Probe(image_topic(name, camera), 0) for name, camera in cameras.items()}
    boxes = detection_files(site, bag, found)
    for name, topics in found.items():
        frames = islice(bag_frames(site, bag, {name: topics}, boxes), _FRAMES)
        probes[name] = Probe(topics.leading, bag.topics[topics.leading].messages).add(frames)
    return site, probes


def probe_inputs(site: Site, names: Sequence[str], seconds: float) -> dict[str, Probe]:
    """What the cameras' files and streams give."""
    cameras = {name: site.settings.cameras[name] for name in names}
    paths = {
        name: paths_in(camera.source) or [Path(str(camera.detections))]
        for name, camera in cameras.items()
        if not is_live(camera.source) and (camera.source or camera.detections)
    }
    probes = {}
    for name, files in open_files(site, paths)[1].items():
        label = paths[name][0].name + (", ..." if paths[name][1:] else "")
        probes[name] = Probe(label, files.count).add(islice(files, _FRAMES))
    probes |= _probe_streams(site, [n for n in names if is_live(cameras[n].source)], seconds)
    return probes


def _probe_streams(site: Site, names: list[str], seconds: float) -> dict[str, Probe]:
    cameras = {name: site.settings.cameras[name] for name in names}
    probes = {name: Probe(describe_source(camera)) for name, camera in cameras.items()}
    if cameras:
        stop = threading.Event()
        timer = threading.Timer(seconds, stop.set)
        timer.daemon = True
        timer.start()
        for frame in merge_live(cameras, stop):
            probes[frame.camera].add([frame])
    return probes
