"""What needs tf2_msgs and vision_msgs."""

import numpy as np
import pytest
import yaml

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")
pytest.importorskip("tf2_msgs", reason="tf2_msgs comes only with a ROS distribution")
pytest.importorskip("vision_msgs", reason="vision_msgs comes only with a ROS distribution")

from camweave_ros import msg
from geometry_msgs.msg import Quaternion, TransformStamped
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage
from vision_msgs.msg import Detection2D, Detection2DArray

from camweave.ros.nodes.base import LATCHED
from making import box_of, looking, site_of
from running import observing, up

CALIBRATION = looking([1, 0, 3], [0, 5])


def pose():
    stamped = TransformStamped(header=Header(frame_id="map"), child_frame_id="lens")
    x, y, z, w = Rotation.from_matrix(np.transpose(CALIBRATION["R"])).as_quat().tolist()
    stamped.transform.rotation = Quaternion(x=x, y=y, z=z, w=w)
    stamped.transform.translation.x, stamped.transform.translation.z = 1.0, 3.0
    return stamped


def detection():
    left, top, width, height = box_of(
        site_of({"a": {"calibration": CALIBRATION}}).views["a"], [1, 6]
    )
    found = Detection2D()
    found.bbox.center.position.x, found.bbox.center.position.y = left + width / 2, top + height / 2
    found.bbox.size_x, found.bbox.size_y = width, height
    return found


def test_boxes_from_a_topic_reach_the_floor_by_a_pose_that_was_latched_earlier(tmp_path):
    site = {"learning": "central", "cameras": {"door": {"detections_topic": "/door/boxes"}}}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    with observing() as observer:
        node = observer.node
        node.create_publisher(TFMessage, "/tf_static", LATCHED).publish(
            TFMessage(transforms=[pose()])
        )
        infos = node.create_publisher(CameraInfo, "/door/camera_info", 1)
        boxes = node.create_publisher(Detection2DArray, "/door/boxes", 1)

        def publish():
            header = Header(stamp=node.get_clock().now().to_msg(), frame_id="lens")
            matrix = np.ravel(CALIBRATION["K"])
            infos.publish(CameraInfo(header=header, width=640, height=480, k=matrix))
            boxes.publish(Detection2DArray(header=header, detections=[detection()]))

        node.create_timer(0.1, publish)
        people = observer.collect(msg.People, "/camweave/people")
        frames = observer.collect(TFMessage, "/tf_static", LATCHED)
        with up(tmp_path / "site.yaml"):
            observer.wait(lambda: people and people[-1].people and len(frames) == 2)
    point = people[-1].people[0].pose.pose.position
    assert (point.x, point.y) == pytest.approx((1, 6), abs=0.3)
    given, ours = (message.transforms[0].transform for message in frames)
    assert frames[-1].transforms[-1].child_frame_id == "camweave_site"  # so `map` always exists
    assert ours.translation.z == pytest.approx(3)
    assert abs(
        sum(getattr(given.rotation, k) * getattr(ours.rotation, k) for k in "xyzw")
    ) == pytest.approx(1)
