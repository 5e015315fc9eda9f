"""Recordings through the real node processes."""

import os
import signal
from types import SimpleNamespace

import pytest
import yaml

pytest.importorskip("camweave_ros", reason="ROS 2 and the built messages are needed")

from camweave_ros import msg
from sensor_msgs.msg import Image
from visualization_msgs.msg import Marker, MarkerArray

from camweave.io.inputs.bags.reader import Bag
from camweave.ros.nodes.base import LATCHED
from camweave.tools.evaluate.scores import score
from changing import EVENTS, disturbed
from making import rows_of
from recordings import write_video
from running import observing, up


@pytest.fixture(scope="module")
def replay(small_site, tmp_path_factory):
    out = tmp_path_factory.mktemp("replay")
    arguments = small_site / "site.yaml", "--bag", small_site / "bag", "--out", out
    with observing() as observer, up(*arguments) as run:
        heard = {
            "people": observer.collect(msg.People, "/camweave/people"),
            "counts": observer.collect(msg.Counts, "/camweave/counts"),
            "tracks": observer.collect(msg.Tracks, "/camweave/cameras/gallery/tracks"),
            "markers": observer.collect(MarkerArray, "/camweave/markers"),
            "site": observer.collect(MarkerArray, "/camweave/site_markers", LATCHED),
            "preview": observer.collect(Image, "/camweave/preview", 1),
        }
        observer.wait(run.ended, 600)
        assert run.process.returncode == 0
        assert "Traceback" not in run.log
        frames = Bag(small_site / "bag").topics["/gallery/image_raw/compressed"].messages
        return SimpleNamespace(out=out, frames=frames, statuses=observer.statuses, **heard)


def test_three_people_keep_their_identities_across_the_blind_gap(small_site, replay):
    scores = score(small_site, replay.out)
    assert scores["floor_people"]["ids"] == scores["floor_people"]["true_ids"] == 3
    assert scores["floor_people"]["IDF1"] > 90
    assert scores["people"]["IDF1"] > 90


def test_every_node_reports_and_no_frame_is_lost(replay):
    kinds = {name.partition("_")[0] for name in replay.statuses}
    assert kinds >= {"camera", "gossip", "fusion", "association", "markers", "recorder", "zones"}
    for status in replay.statuses.values():
        values = {pair.key: pair.value for pair in status.values}
        assert values.keys() >= {"rate_hz", "delay_s", "dropped", "peers"}
        assert values["dropped"] == "0"
    frames = [tracks.frame for tracks in replay.tracks]
    assert frames == list(range(frames[0], frames[-1] + 1))
    assert frames[-1] == replay.frames


def test_people_come_with_position_covariance_and_the_cameras_that_see_them(replay):
    people = [person for message in replay.people for person in message.people]
    assert all(p.on_floor and p.pose.covariance[0] > 0 and 0 <= p.confidence <= 1 for p in people)
    assert {"lobby_east", "lobby_west"} in [set(person.cameras) for person in people]
    assert max(abs(person.velocity.x) for person in people) > 0.5
    final = {int(row["person"]) for row in rows_of(replay.out / "passages.csv")}
    assert final <= {person.id for person in people}


def test_the_live_line_counts_equal_the_recorded_ones(replay):
    crossings = sum(line.to_left + line.to_right for line in replay.counts[-1].lines)
    assert crossings == len(rows_of(replay.out / "lines.csv")) > 0


def test_markers_are_visible_and_never_share_a_key(replay):
    shown = set()
    for array in replay.markers + replay.site:
        assert len({(marker.ns, marker.id) for marker in array.markers}) == len(array.markers)
        assert all(marker.header.frame_id == "map" for marker in array.markers)
        shown |= {m.ns for m in array.markers if m.action == Marker.ADD and m.color.a > 0}
    assert shown >= {"floor", "cameras", "footprints", "people", "labels", "trails", "uncertainty"}
    assert shown >= {"hand-offs", "walls"}
    assert replay.preview[-1].height == 3 * 240


def test_files_of_boxes_play_to_their_end_through_a_killed_node(tmp_path):

    rows = (f"{n},-1,{10 + n},100,40,100,0.9\n" for n in range(1, 101))
    (tmp_path / "boxes.txt").write_text("".join(rows))
    camera = {"detections": "boxes.txt", "fps": 10, "image_size": [640, 480]}
    site = {"learning": "central", "cameras": {"Küche": camera}}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    with observing() as observer, up(tmp_path / "site.yaml", "--out", tmp_path, "--rate", 4) as run:
        people = observer.collect(msg.People, "/camweave/people")
        observer.wait(lambda: any(message.people for message in people))
        os.kill(run.nodes()["association"], signal.SIGKILL)
        observer.wait(run.ended)
        assert run.process.returncode == 0
    boxes = rows_of(tmp_path / "boxes.csv")
    assert [int(row["frame"]) for row in boxes] == list(range(1, 101))
    assert len({(row["camera"], row["track"], row["person"]) for row in boxes}) == 1


def test_a_knock_reaches_the_diagnostics_the_log_and_the_report(tmp_path):
    pictures = [frame.image for frame, *_ in disturbed([EVENTS["knock"]], people=False)]
    write_video(tmp_path / "door.avi", pictures[:96], fps=8)
    site = {"detector": "foreground", "cameras": {"door": {"source": "door.avi"}}}
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(site))
    with observing() as observer, up(tmp_path / "site.yaml", "--out", tmp_path) as run:
        observer.wait(lambda: "door was knocked at 6.2 s" in observer.problem("camera_door"))
        observer.wait(run.ended)
        assert run.log.count("was knocked") == 1
    assert "Camera door was knocked at 6.2 s" in (tmp_path / "report.html").read_text()
