"""Nodes with no launcher, in a namespace of their own, fed H.264 and /clock by another player."""

import sys
import time
from fractions import Fraction
from types import SimpleNamespace

import av
import pytest
import yaml

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

from camweave_ros import msg
from geometry_msgs.msg import PoseArray
from rcl_interfaces.srv import DescribeParameters
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import CompressedImage

from camweave.ros.messages.interfaces import message_class
from camweave.ros.messages.stamps import header, to_seconds, to_stamp
from making import looking, walker_picture
from running import launched, observing

START = 1000
DETECTIONS = message_class("vision_msgs/msg/Detection3DArray")


class Player:
    """Sends each picture as soon as the one before has been tracked."""

    def __init__(self, observer):
        self.observer, self.step = observer, 0
        self.pictures = observer.node.create_publisher(CompressedImage, "/moved/compressed", 50)
        self.clock = observer.node.create_publisher(Clock, "/clock", 10)
        self.tracks = observer.collect(msg.Tracks, "/shop/cameras/door/tracks")
        self.encoder = av.CodecContext.create("libx264", "w")
        self.encoder.width, self.encoder.height, self.encoder.pix_fmt = 160, 120, "yuv420p"
        self.encoder.time_base, self.encoder.options = Fraction(1, 10), {"tune": "zerolatency"}

    def play(self, steps):
        for self.step in steps:
            stamp, before = START + self.step / 10, len(self.tracks)
            frame = av.VideoFrame.from_ndarray(walker_picture(self.step), "bgr24")
            data = b"".join(map(bytes, self.encoder.encode(frame)))
            self.clock.publish(Clock(clock=to_stamp(stamp)))
            picture = CompressedImage(header=header(stamp, "lens"), format="h264", data=data)
            self.pictures.publish(picture)
            end = time.monotonic() + 2
            self.observer.wait(lambda n=before, t=end: len(self.tracks) > n or time.monotonic() > t)


@pytest.fixture(scope="module")
def shop(tmp_path_factory):
    path = tmp_path_factory.mktemp("alone") / "site.yaml"
    door = {"calibration": looking([0, 0, 3], [0, 7], focal=650), "image_size": [640, 480]}
    site = {"learning": "central", "tracker": "online", "cameras": {"door": door}}
    path.write_text(yaml.safe_dump(site))
    nodes = "camera", "fusion", "association"
    parameters = "-p", f"site:={path}", "-p", "camera:=door", "-p", "use_sim_time:=true"
    remappings = "-r", "__ns:=/shop", "-r", "/door/image_raw:=/moved"
    command = sys.executable, "-m", "camweave.ros", *nodes, "--ros-args", *parameters, *remappings
    with observing() as observer, launched(*command) as run:
        player = Player(observer)
        people = observer.collect(msg.People, "/shop/people")
        poses = observer.collect(PoseArray, "/shop/poses")
        detections = DETECTIONS and observer.collect(DETECTIONS, "/shop/detections_3d")
        observer.wait(player.pictures.get_subscription_count)
        observer.wait(lambda: "shop: association" in observer.statuses)
        player.play(range(40))
        observer.wait(lambda: people and to_seconds(people[-1].header.stamp) > START + 3.85)
        yield SimpleNamespace(**locals())


def test_the_parameters_are_declared_and_described(shop):
    client = shop.observer.node.create_client(
        DescribeParameters, "/shop/camera_door/describe_parameters"
    )
    shop.observer.wait(client.service_is_ready)
    answer = client.call_async(DescribeParameters.Request(names=["site", "camera"]))
    shop.observer.wait(answer.done)
    described = [each.read_only and each.description for each in answer.result().descriptors]
    assert len(described) == 2 and all("site file" in text for text in described)


def test_nothing_is_left_in_the_default_namespace(shop):
    topics = [name for name, _ in shop.observer.node.get_topic_names_and_types()]
    assert not [name for name in topics if name.startswith("/camweave")]
    assert {"shop: camera_door", "shop: fusion_door"} <= shop.observer.statuses.keys()


def test_people_also_go_out_as_poses_that_face_the_way_they_walk(shop):
    shop.observer.wait(lambda: shop.poses and shop.poses[-1].header == shop.people[-1].header)
    (person,), (pose,) = shop.people[-1].people, shop.poses[-1].poses
    assert pose.position == person.pose.pose.position
    assert person.velocity.x < 0 and abs(pose.orientation.z) > 0.9


@pytest.mark.skipif(not DETECTIONS, reason="vision_msgs comes only with a ROS distribution")
def test_people_also_go_out_as_detections_with_their_ids(shop):
    shop.observer.wait(lambda: shop.detections[-1].header == shop.people[-1].header)
    (person,), (detection,) = shop.people[-1].people, shop.detections[-1].detections
    assert detection.id == str(person.id)
    assert detection.bbox.center.position.x == person.pose.pose.position.x
    assert detection.results[0].pose.covariance[0] == person.pose.covariance[0] > 0


def test_a_pause_silences_nobody_and_a_loop_starts_afresh(shop):
    (before,), end = shop.people[-1].people, time.monotonic() + 5.5
    shop.observer.wait(lambda: time.monotonic() > end)
    assert shop.people[-1].people == [before]
    assert shop.observer.problem("shop: camera_door") == "OK"
    shop.player.play(range(40, 45))
    shop.observer.wait(lambda: to_seconds(shop.people[-1].header.stamp) > START + 4.35)
    assert [person.passage for person in shop.people[-1].people] == [before.passage]

    shop.player.play(range(30))
    shop.observer.wait(lambda: abs(to_seconds(shop.people[-1].header.stamp) - START - 2.9) < 0.01)
    (after,) = shop.people[-1].people
    assert after.passage != before.passage
    assert (shop.run.stop(), "Traceback" in shop.run.log) == (0, False)
