"""A live fusion node, fed as camera nodes on other machines would feed it."""

import itertools
import json
import os
import signal

import numpy as np
import pytest
import yaml

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

from camweave_ros import msg

from camweave import load_site
from camweave.core.records import Estimates
from camweave.io.state.snapshots import resume
from camweave.ros.messages import convert
from camweave.ros.messages.names import camera_topic
from camweave.runtime.place import PlaceChain
from clocks import filmed, room, stamped_early, strolling
from running import observing, up
from staging import corner_views

FUSION, START = "fusion_c0", 1_000_000
OFFSETS = {"c2": 0.8, "c3": -6.0}  # a driver that stamps early, and a host that is not synchronised


def test_it_corrects_clocks_and_keeps_what_it_learned_through_a_kill(tmp_path):
    cameras = {name: camera | {"host": name} for name, camera in room(4).items()}
    site = {"host": "server", "learning": "central", "cameras": cameras}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    frames = filmed(corner_views(4), strolling(5, 36, np.random.default_rng(0)), error=0.3)
    frames = stamped_early(frames, {name: OFFSETS.get(name, 0) - START for name in cameras})
    arguments = tmp_path / "site.yaml", "--host", "server", "--out", tmp_path / "out"

    with observing() as observer, up(*arguments, home=tmp_path) as run:
        topics = {name: "/camweave/" + camera_topic(name, "updates") for name in cameras}
        feeds = {c: observer.node.create_publisher(msg.CameraUpdate, topics[c], 99) for c in topics}
        hints = observer.collect(msg.Hint, "/camweave/" + camera_topic("c3", "hints"))
        people = observer.collect(msg.People, "/camweave/people")
        observer.wait(lambda: all(feed.get_subscription_count() for feed in feeds.values()))
        observer.wait(lambda: {FUSION, "association", "recorder"} <= observer.statuses.keys())

        for frame in frames:
            update = convert.camera_update_message(Estimates([frame], [frame]), "", frame.frame)
            feeds[frame.camera].publish(update)
            if frame.camera == "c3":  # keep within the node's queue
                due = frame.time + OFFSETS["c3"] - 2
                observer.wait(lambda due=due: due < START or _newest(people) > due)

        observer.wait(lambda: _newest(people) == START + 35)
        for camera, seconds in OFFSETS.items():
            words = f"set `clock_offset: {seconds}`"
            observer.wait(lambda words=words: words in observer.problem(FUSION))
            assert observer.value(FUSION, f"{camera}/clock_offset_s") == seconds
            assert run.log.count(words) == 1
        assert len(people[-1].people) == 5
        assert {c for person in people[-1].people for c in person.cameras} == set(cameras)
        assert convert.to_hint(hints[-1]).time == pytest.approx(frames[-1].time, abs=3)

        def learned():
            return observer.value(FUSION, "c1/floor_error_x_m")

        observer.wait(lambda: observer.value(FUSION, "rate_hz") == 0)
        before = learned()
        assert before > 0.1
        observer.wait(lambda: _stored_error(tmp_path) == before)
        os.kill(run.nodes()[FUSION], signal.SIGKILL)
        observer.wait(lambda: observer.problem(FUSION) == "OK")  # the offsets are not stored
        assert learned() == before
        assert run.stop() == 0

    assert json.loads((tmp_path / "out/health.json").read_text())["c3"]["clock_offset_s"] == -6
    assert "set `clock_offset: -6.0`" in (tmp_path / "out/report.html").read_text()


def _stored_error(home):
    chain = PlaceChain(load_site(home / "site.yaml"), "c0", itertools.count(1))
    for path in home.glob(f"camweave/*/{FUSION}.npz"):
        resume(path, None, lambda: chain)
    return chain.health()["c1"]["floor_error_x_m"]


def _newest(people):
    return people[-1].header.stamp.sec if people else 0
