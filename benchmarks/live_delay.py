"""From a picture's stamp to the published person, by camera count (the arguments)."""

import array
import itertools
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import cv2
import numpy as np
import yaml
from camweave_ros.msg import People
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CompressedImage
from std_msgs.msg import Header

from camweave.ros.messages.names import node_name
from camweave.ros.messages.pictures import image_message
from camweave.ros.messages.stamps import to_seconds
from camweave.tools.simulate.simulation import Simulation
from common import ROOT, write_table

sys.path.append(str(ROOT / "test"))
from isolation import isolate
from running import observing, up

SECONDS, WARM_UP_SECONDS, FPS = 30, 8, 10


def rendered():
    """The lobby's four cameras. Further lobbies repeat these pictures."""
    films = defaultdict(list)
    for frame in Simulation("lobby").frames(SECONDS):
        films[frame.camera].append(cv2.imencode(".jpg", frame.image)[1])
    return list(films.values())


def as_jpeg(jpeg):
    return CompressedImage(format="jpeg", data=array.array("B", jpeg.tobytes()))


def as_raw(jpeg):
    return image_message(cv2.imdecode(jpeg, cv2.IMREAD_COLOR), Header())


FORMS = {"JPEG": as_jpeg, "raw": as_raw}


def measure(count, form, jpegs, folder):
    films = [list(map(FORMS[form], film)) for film in jpegs]
    site = Simulation("lobby", cameras=count).site_file()
    (folder / "site.yaml").write_text(yaml.safe_dump(site))
    nodes = [node_name(kind, c) for kind in ("camera", "gossip") for c in site["cameras"]]
    delays = []
    with observing() as observer, up(folder / "site.yaml"):
        node = observer.node
        publishers = [
            node.create_publisher(type(films[0][0]), camera["topic"], qos_profile_sensor_data)
            for camera in site["cameras"].values()
        ]
        observer.wait(lambda: observer.statuses.keys() >= {*nodes, "association"}, 300)
        observer.wait(lambda: all(p.get_subscription_count() for p in publishers))
        start, steps = time.time(), itertools.count()

        def publish():
            step, stamp = next(steps), node.get_clock().now().to_msg()
            for publisher, film in zip(publishers, itertools.cycle(films)):
                message = film[min(step, len(film) - 1)]
                message.header.stamp, message.header.frame_id = stamp, "lens"
                publisher.publish(message)

        def on_people(message):
            if message.people and time.time() > start + WARM_UP_SECONDS:
                delays.append(time.time() - to_seconds(message.header.stamp))

        node.create_subscription(People, "/camweave/people", on_people, 100)
        node.create_timer(1 / FPS, publish)
        observer.wait(lambda: time.time() > start + SECONDS)
        tracked = sum(observer.value(name, "frames") for name in nodes[:count])
        dropped = sum(observer.value(name, "dropped") for name in observer.statuses)
    median, tail = np.percentile(delays, [50, 95]) * 1000
    return count, form, f"{median:.0f}", f"{tail:.0f}", f"{dropped / (tracked + dropped):.1%}"


def main(counts):
    isolate()
    jpegs = rendered()
    header = ["cameras", "pictures", "median (ms)", "95% (ms)", "frames dropped"]
    trials = itertools.product(counts or (4, 6, 8, 12), FORMS)
    with tempfile.TemporaryDirectory() as folder:
        rows = (measure(*trial, jpegs, Path(folder)) for trial in trials)
        write_table("live_delay.delay", header, rows, publish=not counts)


if __name__ == "__main__":
    main(list(map(int, sys.argv[1:])))
