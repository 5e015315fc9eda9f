"""Choosing among the forms in which a camera's pictures are published."""

import pytest

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CompressedImage, Image

from camweave.ros.nodes.feeds import image_subscription
from running import observing


def test_raw_pictures_are_taken_unless_they_do_not_get_through(monkeypatch):
    monkeypatch.setattr(image_subscription, "_FIRST_PICTURE_SECONDS", 1.0)
    with observing() as observer:
        node, heard = observer.node, {"/works": [], "/fails": []}
        raw = {
            topic: node.create_publisher(Image, topic, qos_profile_sensor_data) for topic in heard
        }
        small = [node.create_publisher(CompressedImage, f"{t}/compressed", 5) for t in heard]
        node.create_timer(0.05, lambda: raw["/works"].publish(Image()))
        node.create_timer(0.05, lambda: [each.publish(CompressedImage()) for each in small])
        for topic, messages in heard.items():
            image_subscription.ImageSubscription(node, topic, messages.append)
        observer.wait(lambda: len(heard["/fails"]) > 12, 30)
        assert raw["/fails"].get_subscription_count() == 0
    assert set(map(type, heard["/works"])) == {Image}
