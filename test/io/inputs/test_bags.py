import shutil
import sqlite3
import tracemalloc
from contextlib import closing, suppress
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from camweave.core.errors import InputError
from camweave.io.inputs.bags.reader import Bag
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.sources import open_frames
from camweave.site.write import write_site
from making import SIZE, looking, site_of
from recordings import camera_info, compressed, detections, grey, raw, transform, write_bag
from saved import holding, spoilt

FORMS = ["sqlite3", "mcap", "ros1", "ros1-bz2", "ros1-lz4"]
FORMS += ["sqlite3-file", "sqlite3-message", "mcap-storage", "mcap-file"]
DOOR = "/door/image_raw"


def pictures(count, topic=DOOR, start=10.0, size=(32, 24)):
    """Noisy, so that they do not compress away; the first pixel tells which each one is."""
    noise = np.random.default_rng(0).integers(0, 255, (count, size[1], size[0], 3), np.uint8)
    noise[:, 0, 0] = np.arange(count)[:, None]
    return [(topic, start + n / 10, raw(noise[n], time=start + n / 10)) for n in range(count)]


def frames(bag, **cameras):
    return list(open_frames(site_of(cameras or {"door": {}}), bag))


def which(found):
    return [int(frame.image[0, 0, 0]) for frame in found]


def storage_file(bag):
    return bag if bag.is_file() else next(p for p in bag.iterdir() if p.name != "metadata.yaml")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_of_bag_is_read_as_a_folder_and_as_a_file(form, tmp_path, caplog):
    bag = write_bag(tmp_path / "bag", pictures(5), form)
    for path in (bag, storage_file(bag)):
        found = frames(path)
        assert which(found) == [0, 1, 2, 3, 4]
        assert [frame.number for frame in found] == [1, 2, 3, 4, 5]
        assert [frame.time for frame in found] == pytest.approx([10, 10.1, 10.2, 10.3, 10.4])
    assert not caplog.text


@pytest.mark.parametrize("form", [form for form in FORMS if form != "ros1-bz2"])
def test_a_bag_cut_short_gives_what_is_left_with_a_warning(form, tmp_path, caplog):
    bag = write_bag(tmp_path / "bag", pictures(40, size=(80, 60)), form)
    file = storage_file(bag)
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 3 // 4])
    (tmp_path / "bag" / "metadata.yaml").unlink(missing_ok=True)
    found = which(frames(bag))
    assert len(found) >= 20 and found == list(range(len(found)))
    assert "cut short" in caplog.text


def test_messages_that_a_crash_left_in_the_write_ahead_log_are_read(tmp_path):
    file = storage_file(write_bag(tmp_path / "bag", pictures(3)))
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        with database:
            database.execute(
                "INSERT INTO messages (topic_id, timestamp, data) "
                "SELECT topic_id, timestamp + 1000000000, data FROM messages"
            )
        crashed = shutil.copytree(file.parent, tmp_path / "crashed")
    assert Bag(crashed).topics[DOOR].messages == 6


def test_a_damaged_chunk_costs_only_its_own_messages(tmp_path, caplog):
    file = storage_file(write_bag(tmp_path / "bag", pictures(50, size=(160, 120)), "mcap-storage"))
    content, magic = file.read_bytes(), b"\x28\xb5\x2f\xfd"
    second = content.index(magic, content.index(magic) + 1)
    file.write_bytes(content[:second] + b"oops" + content[second + 4 :])
    found = which(frames(file))
    assert found[0] == 0 and found[-1] == 49 and found == sorted(set(found))
    assert f"only {len(found)} of 50 messages" in caplog.text


def test_a_humble_bag_whose_metadata_disagrees_with_its_storage_is_read_whole(tmp_path):
    bag = write_bag(tmp_path / "bag", pictures(4))
    with closing(sqlite3.connect(storage_file(bag))) as database:
        database.executescript("DROP TABLE message_definitions; UPDATE schema SET schema_version=3")
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())
    topic = metadata["rosbag2_bagfile_information"]["topics_with_message_count"][0]
    topic["topic_metadata"]["offered_qos_profiles"] = "- history: 3\n  depth: 0"
    (bag / "metadata.yaml").write_text(yaml.safe_dump(metadata))
    assert which(frames(bag)) == [0, 1, 2, 3]


def test_a_split_bag_is_read_in_order_and_a_lost_part_is_said(tmp_path, caplog):
    bag, messages = tmp_path / "bag", pictures(12)
    bag.mkdir()
    for n, message in enumerate(messages):
        storage_file(write_bag(tmp_path / str(n), [message], "mcap")).rename(bag / f"p_{n}.mcap")
    listed = {"relative_file_paths": [f"bag/p_{n}.mcap" for n in range(12)], "message_count": 12}
    (bag / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": listed}))
    assert which(frames(bag)) == list(range(12)) and not caplog.text
    (bag / "p_3.mcap").unlink()
    assert len(frames(bag)) == 11 and "11 of the 12 messages" in caplog.text


def test_real_bags_give_every_message_that_their_metadata_promises(shared):
    for metadata in sorted(shared.glob("data/bags/ros2*/*/metadata.yaml")):
        promised = yaml.safe_load(metadata.read_text())["rosbag2_bagfile_information"]
        count = sum(1 for _ in Bag(metadata.parent).messages())
        assert count == promised["message_count"], metadata


@pytest.mark.parametrize(
    ("ros1", "ros2"),
    [("cras_raw.bag", "cras_raw_mcap"), ("cras_compressed.bag", "cras_compressed_sqlite3")],
)
def test_a_real_ros1_bag_gives_the_pictures_of_its_conversion(shared, ros1, ros2):
    old = list(open_frames(load_site(shared / "data/bags/ros1" / ros1)))
    new = list(open_frames(load_site(shared / "data/bags/ros2_converted" / ros2)))
    assert len(old) == 3  # the fourth topic is depth
    for a, b in zip(old, new, strict=True):
        assert (a.camera, a.time) == (b.camera, b.time) and np.array_equal(a.image, b.image)


@cache
def small_bag(form):
    with TemporaryDirectory() as folder:
        file = storage_file(write_bag(Path(folder, "bag"), pictures(3, size=(2, 2)), form))
        return file.name, file.read_bytes()


@pytest.mark.parametrize("form", ["sqlite3", "mcap", "ros1", "mcap-storage"])
@settings(max_examples=20)
@given(st.data())
def test_a_spoilt_bag_is_read_or_refused_but_never_crashes(form, data):
    name, content = small_bag(form)
    with holding(data.draw(spoilt(content)), name) as path, suppress(InputError):
        assert len(frames(path)) <= 3


def test_a_camera_reads_its_compressed_topic_even_if_it_has_a_source(tmp_path):
    bag = write_bag(tmp_path / "bag", [(f"{DOOR}/compressed", 1, compressed(grey(50)))])
    recording = open_frames(site_of({"door": {"source": "/nowhere/door.mp4"}}), bag)
    assert recording.topics == {"door": f"{DOOR}/compressed"} and recording.total == 1
    assert which(recording) == [50]


@pytest.mark.parametrize(
    ("name", "topic"), [("front-door", "front_door"), ("1", "camera_1"), ("Küche", "Kuche")]
)
def test_the_default_topic_is_one_that_ros_allows(name, topic, tmp_path):
    bag = write_bag(tmp_path / "bag", pictures(1, f"/{topic}/image_raw"))
    assert [frame.camera for frame in frames(bag, **{name: {}})] == [name]


def test_a_topic_that_is_absent_or_of_another_type_is_named_beside_those_there_are(
    tmp_path, caplog
):
    bag = write_bag(tmp_path / "bag", [*pictures(2), ("/info", 11, camera_info(np.eye(3), SIZE))])
    assert len(frames(bag, door={}, hall={})) == 2
    assert f"no messages on /hall/image_raw; the image topics are: {DOOR}" in caplog.text
    with pytest.raises(InputError, match=f"/info is a sensor_msgs/msg/CameraInfo.*{DOOR}"):
        frames(bag, hall={"topic": "/info"})


def test_a_depth_topic_is_refused_before_anything_is_tracked(tmp_path):
    bag = write_bag(tmp_path / "bag", [(DOOR, 1, raw(np.ones((4, 4), np.uint16), "16UC1"))])
    with pytest.raises(InputError, match=f"{DOOR}: these are depth images"):
        open_frames(site_of({"door": {}}), bag)


def test_zero_stamps_give_way_to_arrival_times_and_it_is_said_once(tmp_path, caplog):
    bag = write_bag(tmp_path / "bag", [(DOOR, t, raw(grey(0), time=0)) for t in (5, 5.5, 6)])
    assert [frame.time for frame in frames(bag)] == pytest.approx([5, 5.5, 6])
    assert caplog.text.count("stamps are zero") == 1


def test_corrupt_jpegs_leave_gaps_and_one_warning(tmp_path, caplog):
    messages = [(DOOR, n, compressed(grey(n), time=n)) for n in range(1, 6)]
    for n in (0, 2):
        messages[n][2].data[:20] = 0
    assert [frame.number for frame in frames(write_bag(tmp_path / "bag", messages))] == [2, 4, 5]
    assert len(caplog.records) == 1


def test_a_picture_that_changes_size_says_so_in_its_frame(tmp_path):
    messages = pictures(1) + pictures(1, start=11, size=(16, 12))
    assert [f.size for f in frames(write_bag(tmp_path / "bag", messages))] == [(32, 24), (16, 12)]


def test_cameras_come_in_time_order_despite_latency_and_clock_offsets(tmp_path):
    late = [(t, received - 2.65, m) for t, received, m in pictures(20, "/hall/image_raw", 13.05)]
    bag = write_bag(tmp_path / "bag", sorted(pictures(20) + late, key=lambda row: row[1]))
    found = frames(bag, door={}, hall={"clock_offset": -3})
    assert [frame.time for frame in found] == pytest.approx(10 + np.arange(40) / 20)


def test_stamps_that_jump_back_keep_their_order_of_arrival(tmp_path):
    stamps = [100, 101, 102, 50, 51, 52]
    messages = [
        (f"/{camera}/image_raw", n + delay, raw(grey(n), time=stamp))
        for n, stamp in enumerate(stamps)
        for camera, delay in (("door", 0.1), ("hall", 0.2))
    ]
    found = frames(write_bag(tmp_path / "bag", messages), door={}, hall={})
    assert [frame.time for frame in found] == np.repeat(stamps, 2).tolist()


def test_memory_does_not_grow_while_a_camera_is_silent(tmp_path):
    def peak(count):
        messages = pictures(1, "/hall/image_raw") + pictures(count, size=(80, 60))
        bag = write_bag(tmp_path / str(count), messages)
        recording = open_frames(site_of({"door": {}, "hall": {}}), bag)
        tracemalloc.start()
        assert sum(1 for _ in recording) == count + 1
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    assert peak(250) < 1.3 * peak(25)


@pytest.mark.parametrize("with_pictures", [True, False])
def test_boxes_on_a_topic_join_the_picture_of_their_stamp(with_pictures, tmp_path):
    boxes = [("/boxes", t + 0.35, detections(t, (t, 9, 2, 4, "person", 0.5))) for t in (10.1, 10.4)]
    messages = sorted(boxes + pictures(8 * with_pictures), key=lambda row: row[1])
    camera = {"detections_topic": "/boxes", "image_size": (32, 24)}
    found = frames(write_bag(tmp_path / "bag", messages), door=camera)
    assert [frame.detections.boxes[0, 0] for frame in found] == pytest.approx([9.1, 9.4])
    assert which(found) == [1, 4] if with_pictures else found[0].image is None


def posed_camera(root="map", size=SIZE):
    """A camera on a bracket, and the messages that tell where it is."""
    truth = looking(np.array([1.0, 2.0, 3.0]), (4, 5))
    rotation = np.array(truth["R"]).T
    quarter = np.array([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    return truth, [
        ("/tf_static", 0, transform("bracket", "optical", quarter.T @ rotation, (0, 0, 1))),
        ("/tf_static", 0, transform(root, "bracket", quarter, (1, 2, 2))),
        ("/door/camera_info", 1, camera_info(truth["K"], SIZE)),
        (DOOR, 1, raw(grey(0, size))),
    ]


@pytest.mark.parametrize("form", ["mcap", "ros1"])
def test_static_transforms_and_camera_info_calibrate_a_camera(form, tmp_path):
    _, messages = posed_camera(size=(320, 240))
    site = open_frames(site_of({"door": {}}), write_bag(tmp_path / "bag", messages, form)).site
    model = site.views["door"].model
    assert model.position == pytest.approx([1, 2, 3])
    assert model.to_floor(np.array([[160.0, 120.0]]))[0] == pytest.approx([4, 5])


def test_a_camera_that_is_not_joined_to_the_map_stays_uncalibrated(tmp_path):
    bag = write_bag(tmp_path / "bag", posed_camera(root="base_link")[1])
    assert load_site(bag).views["door"].model is None


def test_camera_info_without_a_focal_length_is_passed_over_with_a_warning(tmp_path, caplog):
    messages = posed_camera()[1]
    messages[2][2].k[:] = 0
    assert load_site(write_bag(tmp_path / "bag", messages)).views["door"].model is None
    assert "has not been calibrated" in caplog.text


def test_a_bag_alone_is_a_site_that_can_be_written_down_and_used_again(tmp_path):
    others = ["/door/image_rect/compressed", "/cameras/left", "/cameras/right"]
    messages = posed_camera()[1] + [(topic, 2, compressed(grey(0))) for topic in others]
    messages.append(("/door/depth/image_raw", 2, raw(np.ones((4, 4), np.uint16), "16UC1")))
    site = load_site(write_bag(tmp_path / "bag", messages), {"seed": 3})
    topics = {name: camera.topic for name, camera in site.settings.cameras.items()}
    assert topics == {"door": DOOR, "cameras_left": others[1], "cameras_right": others[2]}
    assert len(list(open_frames(site))) == 3

    written = write_site(site, tmp_path / "out")
    assert load_site(written).settings == site.settings
    assert write_site(site, tmp_path / "out") == written
    written.write_text("edited")
    assert write_site(site, tmp_path / "out") != written and written.read_text() == "edited"
