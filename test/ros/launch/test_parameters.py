"""What a node makes of its parameters when it starts alone."""

from contextlib import ExitStack

import pytest
import yaml

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

import rclpy
from rclpy.signals import SignalHandlerOptions

from camweave.core.errors import InputError
from camweave.ros.launch.parameters import assignment, given_parameters
from camweave.ros.launch.prepare import Request, prepare
from camweave.ros.nodes import base
from camweave.ros.replay.player import PlayerNode
from making import looking
from recordings import compressed, encoded, grey, video_message, write_bag

STREAM = "rtsp://admin:hunter2@127.0.0.1:1/live"
CAMERAS = {
    "1": {"source": STREAM, "calibration": looking([0, 0, 3], [0, 5])},
    "hall": {"source": STREAM, "calibration": looking([1, 0, 3], [0, 5])},
    "door": {"source": STREAM},
}


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "Küche: #1 'a' \"b\"" / "site.yaml"
    path.parent.mkdir()
    path.write_text(yaml.safe_dump({"cameras": CAMERAS}, sort_keys=False))
    return path


def assigned(node, namespace="/camweave", **given):
    with ExitStack() as cleanup:
        return assignment([node], given, namespace, cleanup)


def test_a_camera_and_a_place_are_named_as_in_the_site_file(site):
    assert assigned("camera", site=str(site), camera=1)[2] == [("camera", "1")]
    assert assigned("fusion", site=str(site), place="hall")[2] == [("fusion", "1")]
    assert assigned("association", site=str(site), unknown=3)[2] == [("association", "")]


@pytest.mark.parametrize(
    ("node", "given", "words"),
    [
        ("camera", {"site": ""}, "-p site:=site.yaml"),
        ("camera", {}, "has several cameras; give -p camera:= one of 1, hall, door"),
        ("fusion", {"place": "attic"}, "has no place 'attic'; give -p place:= one of 1, door"),
        ("zones", {}, "needs `zones:` or `lines:`"),
        ("recorder", {}, "-p out:=DIR"),
        ("markers", {"rate": -1}, "the parameter rate"),
    ],
)
def test_a_missing_or_wrong_parameter_is_named(site, node, given, words):
    with pytest.raises(InputError, match=words):
        assigned(node, **{"site": str(site)} | given)


def test_launched_and_lone_nodes_share_state_only_within_a_namespace(site, tmp_path):
    run = prepare(Request(site, namespace="shop/east"), tmp_path)
    command = run.processes[0].command
    site_text, _ = site.read_text(), site.write_text("spoilt while the nodes run")
    rclpy.init(args=command[3:], signal_handler_options=SignalHandlerOptions.NO)
    try:
        with given_parameters("association") as (given, namespace):
            settled, job, _ = assigned("association", namespace, **given)
    finally:
        rclpy.shutdown()
    assert (namespace, settled.path, settled.settings) == ("/shop/east", site, run.site.settings)
    assert "hunter2" not in str([command, job.parameters()])
    site.write_text(site_text)
    alone = [assigned("markers", space, site=str(site))[1] for space in (namespace, "/camweave")]
    assert alone[0].state == job.state != alone[1].state


def test_a_namespace_that_ros_does_not_allow_is_bad_input(site, tmp_path):
    with pytest.raises(InputError, match="no namespace 'shop-1'"):
        prepare(Request(site, namespace="shop-1"), tmp_path)


def test_up_doubts_what_check_doubts_and_tells_the_recorder(site, tmp_path, caplog):
    area = [[90, 90], [99, 90], [99, 99]]
    run = prepare(Request(site, {"area": area}, out=tmp_path / "out"), tmp_path)
    assert caplog.text.count("hall: sees none of `area`") == 1
    assert "hall: sees none of `area`" in " ".join(run.processes[-1].command)


@pytest.mark.parametrize("is_video", [True, False])
def test_the_player_publishes_stills_and_leaves_video_to_the_cameras(is_video, tmp_path):
    packet = encoded(1)[0]
    message = video_message("CompressedVideo", packet) if is_video else compressed(grey(0))
    bag = write_bag(tmp_path / "bag", [("/door/image_raw", 1, message)])
    assert assigned("player", site=str(bag))[1].played != is_video


def test_a_player_that_finds_no_other_node_says_whom_it_waits_for(tmp_path, monkeypatch):
    monkeypatch.setattr(base, "_START_UP_SECONDS", 0)
    bag = write_bag(tmp_path / "bag", [("/door/image_raw", 1, compressed(grey(0)))])
    site, job, _ = assigned("player", site=str(bag))
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        (problem,) = PlayerNode(site, job).status().problems.values()
    finally:
        rclpy.shutdown()
    assert "waiting for association, camera_door, fusion_door, gossip_door, markers; " in problem
