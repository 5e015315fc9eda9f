"""A bag's messages as the cameras' frames."""

import logging
from collections.abc import Iterator
from typing import Any

from camweave.core.errors import InputError
from camweave.core.records import Frame, Image
from camweave.io.inputs.bags.messages import stamp_seconds, to_detections
from camweave.io.inputs.bags.reader import Bag, deserialize
from camweave.io.inputs.bags.site import CameraTopics
from camweave.io.inputs.bags.stamp_order import Arrival, in_stamp_order
from camweave.io.inputs.images import decode
from camweave.io.inputs.tables.detections import DetectionFile
from camweave.site.site import Site

_log = logging.getLogger(__name__)

# How much later than another camera's a picture may reach the recorder.
_LATENCY_SECONDS = 2.0
# A clock_offset can part stamps from arrivals by as much again, though only up to this.
_LARGEST_OFFSET_SECONDS = 8.0
# Some detectors stamp their boxes when they publish them, rather than as the picture was.
_OLDEST_PICTURE_SECONDS = 0.5


def bag_frames(
    site: Site, bag: Bag, found: dict[str, CameraTopics], boxes: dict[str, DetectionFile]
) -> Iterator[Frame]:
    """The frames in time order. A picture is decoded only as its frame is handed over."""
    cameras = {name: _FrameBuilder(site, bag, name, found[name], boxes.get(name)) for name in found}
    # Pictures come first, so that boxes of the same stamp find theirs.
    sources = [(name, each.images) for name, each in found.items() if each.images]
    sources += [(name, each.detections) for name, each in found.items() if each.detections]
    readers: dict[str, list[_FrameBuilder]] = {}
    for name, topic in sources:
        readers.setdefault(topic, []).append(cameras[name])

    def arrivals() -> Iterator[Arrival[tuple[_FrameBuilder, str, Any]]]:
        for message in bag.messages(readers):
            content = deserialize(message)
            for camera in readers[message.topic]:
                stamp = camera.time_of(content, message.time)
                source, size = (camera.name, message.topic), len(message.data)
                yield Arrival(source, message.time, stamp, size, (camera, message.topic, content))

    offsets = [site.settings.cameras[name].clock_offset for name in found]
    seconds = _LATENCY_SECONDS + min(max(offsets) - min(offsets), _LARGEST_OFFSET_SECONDS)
    for arrival in in_stamp_order(arrivals(), sources, seconds):
        camera, topic, content = arrival.content
        if frame := camera.take(topic, content, arrival.stamp):
            yield frame


class _FrameBuilder:
    """Numbers one camera's frames, and joins its boxes to its pictures."""

    def __init__(
        self, site: Site, bag: Bag, name: str, topics: CameraTopics, boxes: DetectionFile | None
    ) -> None:
        self.name = name
        self._where = f"{bag.path}: {topics.leading}"
        self._topics, self._boxes = topics, boxes
        self._offset = site.settings.cameras[name].clock_offset
        self._size = site.views[name].size
        self._number = 0
        self._picture: tuple[float, Any] = 0.0, None  # the latest, while it waits for boxes
        self._said: set[str] = set()

    def time_of(self, message: Any, received: float) -> float:
        stamp = stamp_seconds(message) if message else received
        # A simulation's first picture is rightly stamped zero.
        if not stamp and received:
            self._warn("stamps", "stamps are zero; the times of arrival are used instead")
        return (stamp or received) + self._offset

    def take(self, topic: str, message: Any, time: float) -> Frame | None:
        """The frame that this message completes, if any. A damaged one still has its number."""
        if topic != self._topics.leading:
            self._picture = time, message
            return None
        self._number += 1
        if message is None:
            self._warn("damage", f"message {self._number} is damaged; such messages are skipped")
            return None
        if self._topics.detections:
            taken, picture = self._picture
            recent = picture and abs(time - taken) <= _OLDEST_PICTURE_SECONDS
            image, detections = self._decode(picture) if recent else None, to_detections(message)
            return Frame(self.name, self._number, time, self._size, image, detections)
        if (image := self._decode(message)) is None:
            return None
        from_file = self._boxes.at(self._number) if self._boxes else None
        return Frame(self.name, self._number, time, self._size, image, from_file)

    def _decode(self, message: Any) -> "Image | None":
        try:
            image = decode(message)
        except InputError as cause:
            self._warn("damage", f"picture {self._number}: {cause}; such pictures are skipped")
            return None
        self._size = image.shape[1], image.shape[0]
        return image

    def _warn(self, kind: str, warning: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            _log.warning("%s: %s", self._where, warning)
