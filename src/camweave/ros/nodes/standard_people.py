"""The people on the floor, in message types that other ROS programs know."""

import math
from typing import Any

from camweave_ros import msg
from geometry_msgs.msg import Pose, PoseArray
from rclpy.node import Node

from camweave.ros.messages import names
from camweave.ros.messages.interfaces import message_class
from camweave.ros.nodes.base import STREAM

_BODY_METRES = 0.5, 0.5, 1.7  # nominal: nobody's size is measured


class StandardPeople:
    """Publishes `poses` and, with vision_msgs, `detections_3d`, while someone subscribes."""

    def __init__(self, node: Node) -> None:
        self._outputs = [(node.create_publisher(PoseArray, names.POSES, STREAM), pose_array)]
        if kind := message_class("vision_msgs/msg/Detection3DArray"):
            publisher = node.create_publisher(kind, names.DETECTIONS_3D, STREAM)
            self._outputs.append((publisher, detection_array))

    def publish(self, people: msg.People) -> None:
        for publisher, convert in self._outputs:
            if publisher.get_subscription_count():
                publisher.publish(convert(people))


def pose_array(people: msg.People) -> Any:
    return PoseArray(header=people.header, poses=[_pose(p) for p in people.people if p.on_floor])


def detection_array(people: msg.People) -> Any:
    from vision_msgs.msg import Detection3D, Detection3DArray, ObjectHypothesisWithPose

    array = Detection3DArray(header=people.header)
    for person in (person for person in people.people if person.on_floor):
        # The score is of the class. Our confidence is in the id, which is another matter.
        result = ObjectHypothesisWithPose()
        result.hypothesis.class_id, result.hypothesis.score = "person", 1.0
        result.pose.pose, result.pose.covariance = _pose(person), person.pose.covariance
        detection = Detection3D(header=people.header, id=str(person.id), results=[result])
        box = detection.bbox
        box.size.x, box.size.y, box.size.z = _BODY_METRES
        box.center = _pose(person, height=box.size.z / 2)
        array.detections.append(detection)
    return array


def _pose(person: msg.Person, height: float = 0.0) -> Pose:
    """Its x axis points the way that they move."""
    pose, feet = Pose(), person.pose.pose.position
    pose.position.x, pose.position.y, pose.position.z = feet.x, feet.y, height
    heading = math.atan2(person.velocity.y, person.velocity.x)
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)
    return pose
