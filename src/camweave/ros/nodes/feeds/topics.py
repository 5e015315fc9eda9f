"""A camera's frames from a driver's topic, and its boxes from a detector's."""

import time
from functools import partial
from typing import Any

from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from camweave.core.clock import Silence, Watchdog
from camweave.core.errors import InputError
from camweave.core.records import Frame
from camweave.io.inputs import topics
from camweave.io.inputs.bags.messages import DETECTIONS, IMAGES, to_detections
from camweave.io.inputs.images import DamagedImage, decode
from camweave.ros.launch.transport import PICTURE_BUFFER_BYTES, buffers_hold_pictures
from camweave.ros.messages import names
from camweave.ros.messages.interfaces import message_class
from camweave.ros.messages.stamps import to_seconds
from camweave.ros.nodes.feeds.image_subscription import ImageSubscription
from camweave.ros.nodes.feeds.inbox import Inbox
from camweave.site.site import Site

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
        self._topic = played or names.absolute(topics.image_topic(camera, self._entry))
        self._boxes_topic = self._entry.detections_topic and names.absolute(
            self._entry.detections_topic
        )
        self._played = played
        self._pictures: dict[float, Any] = {}
        self._problems: dict[str, str] = {}
        self._count = 0
        self._stamp = -1.0
        self._size = site.views[camera].size
        self._watchdog = Watchdog(since=time.monotonic())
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
        self._pictures_in = ImageSubscription(node, self._topic, self._on_picture)

    def problems(self) -> dict[str, str]:
        if (lost := self._pictures_in.lost) > max(self._count / 10, 10):
            cure = "publish them reliably or compressed"
            if not buffers_hold_pictures():
                cure += f", or set net.core.rmem_max to {PICTURE_BUFFER_BYTES} and start again"
            self._problems["lost"] = f"{lost} pictures on {self._topic} were lost; {cure}"
        else:
            self._problems.pop("lost", None)
        if self._played or not self._watchdog.silent(time.monotonic(), Silence.NOTICED):
            return dict(self._problems)
        topic = self._boxes_topic or self._topic
        kinds = {info.topic_type for info in self._node.get_publishers_info_by_topic(topic)}
        wrong = kinds - ({DETECTIONS} if self._boxes_topic else set(IMAGES))
        cause = f"{topic} carries {wrong.pop()}" if wrong else f"nothing comes on {topic}"
        known = ", ".join(published_image_topics(self._node)) or "none"
        return self._problems | {f"silent: {cause}": f"{cause}; the image topics are: {known}"}

    def _on_picture(self, message: Any) -> None:
        if not self._boxes_topic:
            self._arrive(message, message, None)
            return
        self._pictures[to_seconds(message.header.stamp)] = message
        if len(self._pictures) > _PICTURES_KEPT:
            del self._pictures[next(iter(self._pictures))]

    def _on_boxes(self, message: Any) -> None:
        self._arrive(message, self._pictures.get(to_seconds(message.header.stamp)), message)

    def _arrive(self, message: Any, picture: Any, boxes: Any) -> None:
        self._count += 1
        self._watchdog.beat(time.monotonic())
        self.frame_id = message.header.frame_id
        if not self.frame_id:
            self._problems["frame"] = "frame_id is empty; tracking goes on without it"
        stamp = to_seconds(message.header.stamp)
        # One zero is the first frame of a simulation; two in a row are a driver that sets none.
        unstamped, self._stamp = not stamp and not self._stamp, stamp
        if unstamped:
            self._problems["stamps"] = "the stamps are zero; the time of arrival is used"
        stamp = (
            to_seconds(self._node.get_clock().now().to_msg()) if unstamped else stamp
        ) + self._entry.clock_offset
        self._inbox.put(partial(self._frame, self._count, stamp, picture, boxes))

    def _frame(self, number: int, stamp: float, picture: Any, boxes: Any) -> Frame | None:
        try:
            image = None if picture is None else decode(picture)
        except InputError as error:
            self.damaged += 1
            if not isinstance(error, DamagedImage):
                self._problems["refused"] = f"{self._topic}: {error}"
            return None
        self._problems.pop("refused", None)
        if image is not None:
            self._size = image.shape[1], image.shape[0]
        detections = None if boxes is None else to_detections(boxes)
        return Frame(self._camera, number, stamp, self._size, image, detections)


def published_image_topics(node: Node) -> list[str]:
    return sorted(
        topic
        for topic, kinds in node.get_topic_names_and_types()
        if set(kinds) & set(IMAGES)
        and not topic.startswith(node.get_namespace() + "/")
        and node.count_publishers(topic)
    )
