"""A camera's annotated picture. Unless someone subscribes, no picture leaves its process."""

from functools import lru_cache, partial

from camweave_ros import msg
from sensor_msgs.msg import Image as ImageMessage

from camweave.core.records import CameraTracks, Frame
from camweave.ros.messages import names
from camweave.ros.messages.pictures import image_message, shrunk
from camweave.ros.messages.stamps import header
from camweave.ros.nodes.base import NEWEST, SiteNode
from camweave.ros.nodes.on_demand import subscribe_while_watched
from camweave.tools.report.draw import draw_boxes, draw_caption, draw_shapes


class Preview:
    """Draws the live boxes, each in the colour of the person that it was last known to be."""

    def __init__(self, node: SiteNode, camera: str) -> None:
        self._camera = camera
        self._view = lru_cache(1)(partial(node.site.view, camera))
        self._people: dict[int, int] = {}
        topic = names.camera_topic(camera, names.PREVIEW)
        self._publisher = node.create_publisher(ImageMessage, topic, NEWEST)
        subscribe_while_watched(
            node,
            self._publisher,
            lambda: [node.create_subscription(msg.People, names.PEOPLE, self._on_people, NEWEST)],
        )

    def show(self, frame: Frame, tracks: CameraTracks, frame_id: str) -> None:
        if frame.image is None or not self._publisher.get_subscription_count():
            return
        small = shrunk(frame.image)
        people = [self._people.get(track, 0) for track in tracks.ids.tolist()]
        drawn = draw_boxes(small, tracks.boxes * small.shape[1] / frame.size[0], people)
        draw_shapes(drawn, self._view(frame.size))
        draw_caption(drawn, self._camera)
        self._publisher.publish(image_message(drawn, header(frame.time, frame_id)))

    def _on_people(self, message: msg.People) -> None:
        self._people = {
            track: person.id
            for person in message.people
            for camera, track in zip(person.cameras, person.tracks, strict=True)
            if camera == self._camera
        }
