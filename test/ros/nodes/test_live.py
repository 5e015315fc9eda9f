"""One live site with a different fault on each camera."""

import itertools
import os
import signal
import socket
from pathlib import Path
from types import SimpleNamespace

import cv2
import pytest
import yaml

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

from camweave_ros import msg
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CompressedImage, Image
from std_msgs.msg import Header, String

from camweave.ros.launch.transport import buffers_hold_pictures
from camweave.ros.messages.names import camera_topic, node_name
from camweave.ros.messages.pictures import image_message
from making import rows_of, walker_picture
from running import observing, up

PASSWORD = "hunter2"
RAW_SIZE = (640, 480) if buffers_hold_pictures() else (160, 120)
SILL = [[RAW_SIZE[0] / 2, 0], [RAW_SIZE[0] / 2, RAW_SIZE[1]]]
CAMERAS = {
    "front-door": {"lines": {"sill": SILL}},  # raw and best effort
    "Küche": {"topic": "/kitchen/image_raw"},  # compressed and reliable; no stamps, no frame_id
    "1": {"topic": "/late/image"},
    "ahead": {"topic": "/front_door/image_raw", "clock_offset": 3},
    "text": {},
    "depth": {},
    "stream": {"source": f"rtsp://admin:{PASSWORD}@127.0.0.1:{{port}}/live"},
}


def camera(name):
    return node_name("camera", name)


class Driver:
    def __init__(self, node):
        self.node, self.steps, self.stamps = node, itertools.count(), set()
        self.raw = [node.create_publisher(Image, "/front_door/image_raw", qos_profile_sensor_data)]
        self.compressed = node.create_publisher(CompressedImage, "/kitchen/image_raw/compressed", 5)
        self.depth = node.create_publisher(Image, "/depth/image_raw", 5)
        self.text = node.create_publisher(String, "/text/image_raw", 5)
        self.walking = False
        node.create_timer(0.1, self.publish)

    def publish(self):
        picture = walker_picture(next(self.steps) if self.walking else 0)
        header = Header(stamp=self.node.get_clock().now().to_msg(), frame_id="lens")
        self.stamps.add((header.stamp.sec, header.stamp.nanosec))
        for publisher in self.raw:
            publisher.publish(image_message(cv2.resize(picture, RAW_SIZE), header))
        jpeg = cv2.imencode(".jpg", picture)[1].tobytes()
        self.compressed.publish(CompressedImage(format="jpeg", data=jpeg))
        self.depth.publish(Image(height=1, width=1, encoding="16UC1", step=2, data=b"\0\0"))


@pytest.fixture(scope="module")
def live(tmp_path_factory):
    folder = tmp_path_factory.mktemp("live")
    with socket.socket() as refusing, observing() as observer:
        refusing.bind(("127.0.0.1", 0))
        site = yaml.safe_dump({"learning": "central", "cameras": CAMERAS})
        (folder / "site.yaml").write_text(site.replace("{port}", str(refusing.getsockname()[1])))
        driver = Driver(observer.node)
        people = observer.collect(msg.People, "/camweave/people")
        with up(folder / "site.yaml", "--out", folder / "out") as run:
            observer.wait(
                lambda: min(observer.value(camera(c), "frames") for c in list(CAMERAS)[:2])
            )
            observer.wait(lambda: {"recorder", "association"} <= observer.statuses.keys())
            driver.walking = True

            def seen_by(name):
                return [p for p in (people[-1].people if people else []) if name in p.cameras]

            yield SimpleNamespace(**locals())


def test_best_effort_and_reliable_cameras_are_tracked_while_others_are_missing(live):
    live.observer.wait(lambda: live.seen_by("front-door") and live.seen_by("Küche"))
    # Both are sent the same pictures, so they show one person.
    live.observer.wait(lambda: any("Küche" in p.cameras for p in live.seen_by("front-door")))
    assert all(len({p.id for p in m.people}) == len(m.people) for m in list(live.people))


@pytest.mark.skipif(not buffers_hold_pictures(), reason="net.core.rmem_max is too low")
def test_best_effort_pictures_too_large_for_shared_memory_arrive(live):
    live.observer.wait(lambda: live.observer.value(camera("front-door"), "frames") > 30)
    assert "were lost" not in live.observer.problem(camera("front-door"))


def test_a_line_in_the_picture_of_an_uncalibrated_camera_counts_both_ways(live):
    counts = live.observer.collect(msg.Counts, "/camweave/counts")
    live.observer.wait(
        lambda: counts and counts[-1].lines[0].to_left * counts[-1].lines[0].to_right
    )
    (sill,) = counts[-1].lines
    assert sill.name == "sill" and abs(sill.to_left - sill.to_right) <= 1


def test_tracks_copy_the_pictures_header(live):
    tracks = live.observer.collect(msg.Tracks, "/camweave/" + camera_topic("front-door", "tracks"))
    live.observer.wait(lambda: len(tracks) > 3)
    assert {(t.header.stamp.sec, t.header.stamp.nanosec) for t in tracks} <= live.driver.stamps
    assert tracks[0].header.frame_id == "lens"


@pytest.mark.parametrize(
    ("node", "words"),
    [
        (camera("1"), "nothing comes on /late/image; the image topics are: /depth/image_raw, /fr"),
        (camera("text"), "/text/image_raw carries std_msgs/msg/String"),
        (camera("depth"), "/depth/image_raw: these are depth images"),
        (camera("Küche"), "the stamps are zero"),
        (camera("Küche"), "frame_id is empty"),
        (camera("stream"), "no pictures come"),
        ("association", "ahead: its stamps are"),
    ],
)
def test_each_fault_is_named_in_the_diagnostics_and_the_log(live, node, words):
    live.observer.wait(lambda: words in live.observer.problem(node))
    assert words in live.run.log


def test_a_late_camera_joins(live):
    live.driver.raw.append(live.observer.node.create_publisher(Image, "/late/image", 5))
    live.observer.wait(lambda: live.seen_by("1") and live.observer.problem(camera("1")) == "OK")


def test_a_fusion_node_that_falls_behind_drops_frames_and_says_so(live):
    fusion, observer = node_name("fusion", "Küche"), live.observer
    before, frames = observer.value(fusion, "dropped"), observer.value(camera("Küche"), "frames")
    os.kill(live.run.nodes()[fusion], signal.SIGSTOP)
    try:
        observer.wait(lambda: observer.value(camera("Küche"), "frames") > frames + 80)
    finally:
        os.kill(live.run.nodes()[fusion], signal.SIGCONT)
    observer.wait(lambda: observer.value(fusion, "dropped") > before, 60)
    assert "cannot keep up" in observer.problem(fusion)


def test_killed_nodes_come_back_and_reuse_no_id(live):
    live.observer.wait(lambda: live.seen_by("front-door"))
    before = {person.passage for message in live.people for person in message.people}
    for name in (camera("front-door"), node_name("fusion", "front-door"), "association"):
        os.kill(live.run.nodes()[name], signal.SIGKILL)
    live.observer.wait(lambda: any(p.passage not in before for p in live.seen_by("front-door")))
    assert live.run.log.count("restarting") == 3


def test_an_interrupt_leaves_whole_results_no_process_and_no_password(live):
    nodes = live.run.nodes().values()
    lines = "".join(Path(f"/proc/{pid}/cmdline").read_text() for pid in nodes)
    assert live.run.stop() == 0
    assert not any(Path(f"/proc/{pid}").exists() for pid in nodes)
    assert "Traceback" not in live.run.log
    out = live.folder / "out"
    assert {row["camera"] for row in rows_of(out / "boxes.csv")} >= {"front-door", "Küche"}
    assert all(int(row["person"]) > 0 for row in rows_of(out / "passages.csv"))
    files = "".join(path.read_text() for path in out.glob("*.*"))
    assert PASSWORD not in lines + files + live.run.log + str(live.observer.statuses)
