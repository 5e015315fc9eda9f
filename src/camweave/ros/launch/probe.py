"""A short listen to the running ROS system, before or instead of starting the nodes."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from typing import Any

import rclpy
from rclpy.context import Context
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import CameraInfo

from camweave.core.records import Frame
from camweave.io.inputs import topics
from camweave.io.inputs.bags.messages import TRANSFORMS
from camweave.ros.launch.job import make_log_folder, reads_topic
from camweave.ros.launch.transport import make_room_for_pictures, make_room_for_processes
from camweave.ros.messages import names
from camweave.ros.messages.interfaces import message_class
from camweave.ros.nodes.feeds.inbox import Inbox
from camweave.ros.nodes.feeds.topics import TopicFeed
from camweave.site.complete import with_cameras
from camweave.site.settings.camera import Camera
from camweave.site.site import Site
from camweave.site.transforms import TransformTree, calibrate_from_ros

log = logging.getLogger(__name__)

# Longer than the 3 s between DDS's announcements; and the most for a publisher that was found.
_DISCOVERY_SECONDS, _DELIVERY_SECONDS = 3.5, 10.0
_ALL_LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
_MOST_FRAMES = 100


def probe_topics(site: Site, seconds: float) -> dict[str, list[Frame]]:
    """The frames that come on each camera's topic within `seconds`; what is amiss is logged."""
    inboxes = {n: Inbox(_MOST_FRAMES) for n, c in site.settings.cameras.items() if reads_topic(c)}
    make_room_for_pictures()
    with _listening() as (node, spin):
        feeds = {name: TopicFeed(node, site, name, inbox) for name, inbox in inboxes.items()}
        spin(seconds)
        frames = {
            name: [frame for arrival in iter(partial(inbox.get, 0), None) if (frame := arrival())]
            for name, inbox in inboxes.items()
        }
        for name, feed in feeds.items():
            for problem in feed.problems().values():
                log.warning("%s: %s", name, problem)
    return frames


def calibrated_from_topics(site: Site) -> Site:
    """The site with the intrinsics and poses that CameraInfo and /tf_static add to it."""
    transforms = message_class(TRANSFORMS)
    lacking = {
        name: camera
        for name, camera in site.settings.cameras.items()
        if reads_topic(camera)
        and (
            camera.calibration.points and not camera.calibration.K
            if camera.calibration
            else transforms
        )
    }
    if not lacking:
        return site
    infos, tree = _hear_calibration(lacking, transforms)
    calibrated = {}
    for name, info in infos.items():
        try:
            calibrated[name] = calibrate_from_ros(lacking[name], info, tree)
        except ValueError as cause:
            log.warning("%s: its CameraInfo is not used for calibration: %s", name, cause)
    return with_cameras(site, calibrated)


def _hear_calibration(
    cameras: Mapping[str, Camera], transforms: Any
) -> tuple[dict[str, Any], TransformTree]:
    """Each camera's CameraInfo, and the static transforms if their message type is given."""
    info_topics = {
        name: names.absolute(topics.info_topic(topics.image_topic(name, camera)))
        for name, camera in cameras.items()
    }
    infos: dict[str, Any] = {}
    latched: list[Any] = []
    with _listening() as (node, spin):
        if transforms:
            topic = names.STATIC_TRANSFORMS
            node.create_subscription(transforms, topic, latched.append, _ALL_LATCHED)
        for name, topic in info_topics.items():
            keep = partial(infos.__setitem__, name)
            node.create_subscription(CameraInfo, topic, keep, qos_profile_sensor_data)

        def unheard() -> list[str]:
            silent = [topic for name, topic in info_topics.items() if name not in infos]
            silent += [names.STATIC_TRANSFORMS] * bool(transforms and not latched)
            return list(filter(node.count_publishers, silent))

        deadline = time.monotonic() + _DELIVERY_SECONDS
        spin(_DISCOVERY_SECONDS)
        while unheard() and time.monotonic() < deadline:
            spin(0.2)
        for topic in unheard():
            log.warning("%s has a publisher, but nothing came to calibrate from", topic)
    tree = TransformTree()
    for message in latched:
        tree.add(message)
    return infos, tree


@contextmanager
def _listening() -> Iterator[tuple[Any, Callable[[float], None]]]:
    """A node in a context of its own, as a node that starts alone is using the default one."""
    make_log_folder()
    make_room_for_processes()
    context = Context()
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("probe", namespace=names.NAMESPACE, context=context)
    executor = SingleThreadedExecutor(context=context)
    executor.add_node(node)

    def spin(seconds: float) -> None:
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            executor.spin_once(timeout_sec=0.05)

    try:
        yield node, spin
    finally:
        executor.shutdown()
        node.destroy_node()
        rclpy.shutdown(context=context)
