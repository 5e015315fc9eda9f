"""Taking a few frames from each camera, to see what it gives."""

import logging
import threading
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from camweave.io.bag_frames import bag_frames
from camweave.io.bag_site import complete_site, find_cameras
from camweave.io.bags import Bag
from camweave.io.camera_files import CameraFiles
from camweave.io.detections import DetectionFile
from camweave.io.streams import describe_source, merge_live
from camweave.io.topics import image_topic
from camweave.records import Frame
from camweave.site.complete import with_cameras, with_sizes
from camweave.site.paths import is_live
from camweave.site.site import Site

_log = logging.getLogger(__name__)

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
    for name, topics in found.items():
        boxes = {name: DetectionFile(file)} if (file := cameras[name].detections) else {}
        frames = islice(bag_frames(site, bag, {name: topics}, boxes), _FRAMES)
        probes[name] = Probe(topics.leading, bag.topics[topics.leading].messages).add(frames)
    return site, probes


def probe_inputs(site: Site, names: Sequence[str], seconds: float) -> tuple[Site, dict[str, Probe]]:
    """The site with its picture sizes, and what the cameras' files, streams and topics give."""
    cameras = {name: site.settings.cameras[name] for name in names}
    probes = {}
    for name, camera in cameras.items():
        if not is_live(camera.source) and (path := camera.source or camera.detections):
            files = CameraFiles(site, name)
            probes[name] = Probe(Path(str(path)).name, files.count).add(islice(files, _FRAMES))
    probes |= _probe_streams(site, [n for n in names if is_live(cameras[n].source)], seconds)
    if on_topics := [name for name in names if name not in probes]:
        site, heard = _probe_topics(site, on_topics, seconds)
        probes |= heard
    sizes = {name: probe.last.size for name, probe in probes.items() if probe.last}
    return with_sizes(site, sizes), probes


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


def _probe_topics(site: Site, names: list[str], seconds: float) -> tuple[Site, dict[str, Probe]]:
    """Also returns the site with what CameraInfo and /tf_static add, as `up` would find it."""
    try:
        from camweave.ros.probe import calibrated_from_topics, probe_topics
    except ImportError as cause:
        _log.warning("%s: topics are not probed without ROS (%s)", ", ".join(names), cause)
        return site, {}
    cameras = {name: site.settings.cameras[name] for name in names}
    part = Site(site.path, site.settings.model_copy(update={"cameras": cameras}))
    frames = probe_topics(part, seconds)
    probes = {
        name: Probe(camera.detections_topic or image_topic(name, camera)).add(frames.get(name, []))
        for name, camera in cameras.items()
    }
    if any(frames.values()):
        site = with_cameras(site, calibrated_from_topics(part).settings.cameras)
    return site, probes
