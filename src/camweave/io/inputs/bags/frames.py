"""A bag's messages as the cameras' frames."""

import logging
from collections.abc import Iterator
from typing import Any

from camweave.core.errors import InputError
from camweave.core.records import Frame, Image
from camweave.io.inputs.bags.messages import stamp_seconds, to_detections
from camweave.io.inputs.bags.pictures import picture_sizes
from camweave.io.inputs.bags.reader import Bag, deserialize
from camweave.io.inputs.bags.site import CameraTopics
from camweave.io.inputs.bags.stamp_order import Arrival, in_stamp_order
from camweave.io.inputs.detections.file import DetectionFile
from camweave.io.inputs.topic_pictures import TopicPicture, TopicPictures
from camweave.site.site import Site

_log = logging.getLogger(__name__)

# How much later than another camera's a picture may reach the recorder.
_LATENCY_SECONDS = 2.0
# A clock_offset can part stamps from arrivals by as much again, though only up to this.
_LARGEST_OFFSET_SECONDS = 8.0
# Some detectors stamp their boxes when they publish them, rather than as the picture was.
_OLDEST_PICTURE_SECONDS = 0.5

_Arrival = Arrival[tuple[str, str, Any]]
"""A camera, a topic, and a TopicPicture, a message of boxes, or None for a damaged message."""


def detection_files(
    site: Site, bag: Bag, found: dict[str, CameraTopics]
) -> dict[str, DetectionFile]:
    """The boxes of the cameras that have a `detections:` beside their topic."""
    cameras = {name: c for name in found if (c := site.settings.cameras[name]).detections}
    sizes = picture_sizes(bag, {topic for name in cameras if (topic := found[name].images)})[0]
    return {
        name: DetectionFile(camera, sizes.get(found[name].images or "", camera.image_size))
        for name, camera in cameras.items()
    }


def bag_frames(
    site: Site, bag: Bag, found: dict[str, CameraTopics], boxes: dict[str, DetectionFile]
) -> Iterator[Frame]:
    """The frames in time order. A still is decoded only as its frame is handed over."""
    cameras = {name: _FrameBuilder(site, bag, name, found[name], boxes.get(name)) for name in found}
    # Pictures come first, so that boxes of the same stamp find theirs.
    sources = [(name, each.images) for name, each in found.items() if each.images]
    sources += [(name, each.detections) for name, each in found.items() if each.detections]
    readers: dict[str, list[_FrameBuilder]] = {}
    for name, topic in sources:
        readers.setdefault(topic, []).append(cameras[name])

    def arrivals() -> Iterator[_Arrival]:
        for message in bag.messages(readers):
            content = deserialize(message)
            for camera in readers[message.topic]:
                yield from camera.arrivals(message.topic, content, message.time, len(message.data))
        for camera in cameras.values():
            yield from camera.last_arrivals()

    offsets = [site.settings.cameras[name].clock_offset for name in found]
    seconds = _LATENCY_SECONDS + min(max(offsets) - min(offsets), _LARGEST_OFFSET_SECONDS)
    for arrival in in_stamp_order(arrivals(), sources, seconds):
        name, topic, content = arrival.content
        if frame := cameras[name].take(topic, content, arrival.stamp):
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
        self._pictures = TopicPictures(site.settings.cameras[name].decoder_threads)
        self._received = 0.0

    def arrivals(self, topic: str, message: Any, received: float, size: int) -> list[_Arrival]:
        """What a message adds to the queue. Video is decoded here, where none of it is missed."""
        self._received = received
        if message is None or topic != self._topics.images:
            return [self._arrival(topic, message, message, size)]
        try:
            pictures = self._pictures.push(message)
        except InputError:
            return [self._arrival(topic, None, None, size)]
        return [self._arrival(topic, p.message, p, size + p.held_bytes) for p in pictures]

    def last_arrivals(self) -> list[_Arrival]:
        topic = str(self._topics.images)
        return [self._arrival(topic, p.message, p, p.held_bytes) for p in self._pictures.flush()]

    def take(self, topic: str, message: Any, time: float) -> Frame | None:
        """The frame that this message completes, if any. A damaged one still has its number."""
        if topic != self._topics.leading:
            self._picture = time, message
            return None
        if isinstance(message, TopicPicture) and message.lost:
            self._number += message.lost
            self._warn("damage", f"picture {self._number} cannot be decoded; such ones are skipped")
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

    def _arrival(self, topic: str, stamped: Any, content: Any, size: int) -> _Arrival:
        received = self._received
        stamp = stamp_seconds(stamped) if stamped else received
        # A simulation's first picture is rightly stamped zero.
        if not stamp and received:
            self._warn("stamps", "stamps are zero; the times of arrival are used instead")
        time = (stamp or received) + self._offset
        return Arrival((self.name, topic), received, time, size, (self.name, topic, content))

    def _decode(self, picture: TopicPicture) -> "Image | None":
        try:
            image = picture.image()
        except InputError as cause:
            self._warn("damage", f"picture {self._number}: {cause}; such pictures are skipped")
            return None
        self._size = image.shape[1], image.shape[0]
        return image

    def _warn(self, kind: str, warning: str) -> None:
        if kind not in self._said:
            self._said.add(kind)
            _log.warning("%s: %s", self._where, warning)
