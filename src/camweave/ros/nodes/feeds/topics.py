"""A camera's frames from a driver's topic, and its boxes from a detector's."""

from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from camweave.core.clock import Silence, Watchdog
from camweave.core.errors import InputError
from camweave.core.records import Frame
from camweave.io.inputs import topics
from camweave.io.inputs.bags.messages import (
    DETECTIONS,
    IMAGES,
    frame_id_of,
    stamp_of,
    to_detections,
)
from camweave.io.inputs.images import DamagedImage
from camweave.io.inputs.topic_pictures import TopicPicture, TopicPictures
from camweave.ros.launch.transport import is_local
from camweave.ros.messages import names
from camweave.ros.messages.bridge import picture_decoder
from camweave.ros.messages.interfaces import message_class
from camweave.ros.messages.stamps import to_seconds
from camweave.ros.nodes.feeds.image_subscription import ImageSubscription
from camweave.ros.nodes.feeds.inbox import Inbox
from camweave.ros.nodes.run_clock import RunClock
from camweave.site.site import Site

_MESSAGES_TO_KEY_FRAME = 300
_PICTURES_KEPT = 10  # for boxes that come after their picture


class TopicFeed:
    """Turns a topic's messages into frames, and says what is amiss with them.

    With a `detections_topic`, its messages make the frames, and pictures are optional. `played`
    is the topic on which our own player publishes, in place of the camera's.
    """

    def __init__(
        self, node: Node, site: Site, camera: str, inbox: Inbox, played: str | None = None
    ) -> None:
        self.frame_id = ""
        self.damaged = 0
        self._node, self._camera, self._inbox = node, camera, inbox
        self._entry = site.settings.cameras[camera]
        topic = played or names.absolute(topics.image_topic(camera, self._entry))
        self._boxes_topic = self._entry.detections_topic and names.absolute(
            self._entry.detections_topic
        )
        self._played = played
        self._pictures: dict[float, TopicPicture] = {}
        self._decoder = TopicPictures(self._entry.decoder_threads, picture_decoder())
        self._problems: dict[str, str] = {}
        self._count = self._undecoded = 0
        self._stamp = -1.0
        self._size = site.views[camera].size
        self._elapsed = RunClock(node)
        self._watchdog = Watchdog(since=self._elapsed())
        if self._boxes_topic:
            kind = message_class(DETECTIONS)
            if kind is None:
                raise InputError(
                    f"{site.path}: cameras.{camera}.detections_topic: "
                    "needs vision_msgs, which is not installed"
                )
            node.create_subscription(
                kind, self._boxes_topic, self._on_boxes, qos_profile_sensor_data
            )
        self._pictures_in = ImageSubscription(node, topic, self._on_pictures)

    def problems(self) -> dict[str, str]:
        problems = self._problems | self._pictures_in.problems()
        silent = self._watchdog.silent(self._elapsed(), Silence.NOTICED)
        if self._played or not silent or "type" in problems:
            return problems
        topic = self._boxes_topic or self._pictures_in.topic
        kinds = {info.topic_type for info in self._node.get_publishers_info_by_topic(topic)}
        wrong = kinds - ({DETECTIONS} if self._boxes_topic else set(IMAGES))
        cause = f"{topic} carries {wrong.pop()}" if wrong else f"nothing comes on {topic}"
        known = ", ".join(published_image_topics(self._node)) or "none"
        if not kinds and is_local():
            known += "; discovery is kept to this machine (see `up --network`)"
        return problems | {f"silent: {cause}": f"{cause}; the image topics are: {known}"}

    def _on_pictures(self, message: Any) -> None:
        """Video is decoded here, as it needs every message; a still only if it is not dropped."""
        topic = self._pictures_in.topic
        if not self._boxes_topic:
            self._watchdog.beat(self._elapsed())
        self._note("grey", topics.colour_warning(topic, message))
        try:
            pictures = self._decoder.push(message)
        except InputError as error:
            self.damaged += 1
            self._note("refused", f"{topic}: {error}")
            return
        self._undecoded = 0 if pictures else self._undecoded + 1
        waiting = self._undecoded > _MESSAGES_TO_KEY_FRAME
        self._note("key frame", f"the video on {topic} has no key frame" if waiting else None)
        for picture in pictures:
            self.damaged += picture.lost
            if self._boxes_topic:
                self._pictures[_seconds(picture.message)] = picture
            else:
                self._arrive(picture.message, picture, None)
        while len(self._pictures) > _PICTURES_KEPT:
            del self._pictures[next(iter(self._pictures))]

    def _on_boxes(self, message: Any) -> None:
        self._watchdog.beat(self._elapsed())
        self._arrive(message, self._pictures.get(_seconds(message)), message)

    def _note(self, key: str, problem: str | None) -> None:
        if problem:
            self._problems[key] = problem
        else:
            self._problems.pop(key, None)

    def _arrive(self, message: Any, picture: TopicPicture | None, boxes: Any) -> None:
        self._count += 1
        self.frame_id = frame_id_of(message)
        if not self.frame_id:
            self._problems["frame"] = "frame_id is empty; tracking goes on without it"
        stamp = _seconds(message)
        # One zero is the first frame of a simulation; two in a row are a driver that sets none.
        unstamped, self._stamp = not stamp and not self._stamp, stamp
        if unstamped:
            self._problems["stamps"] = "the stamps are zero; the time of arrival is used"
        stamp = (
            to_seconds(self._node.get_clock().now().to_msg()) if unstamped else stamp
        ) + self._entry.clock_offset
        self._inbox.put(partial(self._frame, self._count, stamp, picture, boxes))

    def _frame(
        self, number: int, stamp: float, picture: TopicPicture | None, boxes: Any
    ) -> Frame | None:
        try:
            image = None if picture is None else picture.image()
        except InputError as error:
            self.damaged += 1
            if not isinstance(error, DamagedImage):
                self._problems["refused"] = f"{self._pictures_in.topic}: {error}"
            return None
        self._problems.pop("refused", None)
        if image is not None:
            self._size = image.shape[1], image.shape[0]
        detections = None if boxes is None else to_detections(boxes)
        return Frame(self._camera, number, stamp, self._size, image, detections)


def _seconds(message: Any) -> float:
    return to_seconds(stamp_of(message))


def published_image_topics(node: Node) -> list[str]:
    """Without the previews and the replays of any site."""
    return sorted(
        topic
        for topic, kinds in node.get_topic_names_and_types()
        if set(kinds) & set(IMAGES)
        and not (topic.endswith(f"/{names.PREVIEW}") or "/replay/cameras/" in topic)
        and node.count_publishers(topic)
    )
