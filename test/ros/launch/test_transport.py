from pathlib import Path

import pytest

from camweave.ros.launch.transport import (
    discovery_advice,
    is_local,
    keep_discovery_local,
    make_room_for_processes,
    use_udp,
)

RANGE, LOCAL = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
FAST_DDS_2, FAST_DDS_3 = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
# As sourcing each distribution leaves them.
HUMBLE = {"ROS_DISTRO": "humble", LOCAL: "0"}
JAZZY = {"ROS_DISTRO": "jazzy", RANGE: "SUBNET"}


def after(environment, *changes):
    changed = dict(environment)
    for change in changes:
        change(changed)
    return changed


@pytest.mark.parametrize("environment", [{}, JAZZY, JAZZY | {LOCAL: "0"}])
def test_sourcing_ros_does_not_count_as_asking_for_the_network(environment):
    kept = after(environment, keep_discovery_local)
    assert (kept[RANGE], is_local(environment), is_local(kept)) == ("LOCALHOST", False, True)
    assert LOCAL not in kept | after(kept, use_udp)  # Jazzy warns of it, whatever its value


def test_humble_stays_local_without_the_switch_that_hides_its_drivers():
    kept = after(HUMBLE, keep_discovery_local)
    assert kept[LOCAL] == "0" and is_local(kept)
    assert "<MulticastTimeToLive>0<" in Path(kept["CYCLONEDDS_URI"][len("file://") :]).read_text()
    for environment in kept, after(kept, make_room_for_processes, use_udp):
        profile = Path(environment[FAST_DDS_2]).read_text()
        assert "<address>127.0.0.1</address></udpv4>" in profile
        assert "interfaceWhiteList" not in profile
        assert ("SHM" in profile) == (environment is kept)


@pytest.mark.parametrize(
    ("environment", "variable", "profile"),
    [
        ({RANGE: "LOCALHOST"}, FAST_DDS_3, "loopback.xml"),
        (JAZZY | {LOCAL: "1"}, FAST_DDS_2, "loopback.xml"),
        (HUMBLE | {LOCAL: "1"}, FAST_DDS_2, "loopback.xml"),
        (JAZZY, FAST_DDS_2, "network.xml"),
        ({}, FAST_DDS_3, "network.xml"),
    ],
)
def test_the_profile_reaches_as_far_as_the_environment_did(environment, variable, profile):
    changed = after(environment, make_room_for_processes, use_udp)
    path = Path(changed[variable])
    assert path.name == profile
    assert ("127.0.0.1" in path.read_text()) == (profile == "loopback.xml") == is_local(changed)


@pytest.mark.parametrize(
    "environment",
    [
        {RANGE: "OFF"},
        {RANGE: "SYSTEM_DEFAULT"},
        {RANGE: "LOCALHOST", "ROS_STATIC_PEERS": "door-pi"},
        JAZZY | {"ROS_DISCOVERY_SERVER": "server"},
        HUMBLE | {FAST_DDS_2: "loopback.xml"},
        {RANGE: "LOCALHOST", "FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"},
    ],
)
def test_a_users_own_set_up_is_left_alone(environment):
    assert after(environment, keep_discovery_local, use_udp) == environment


def test_cyclone_gets_room_for_more_processes_once_and_the_users_settings_still_win():
    changes = keep_discovery_local, make_room_for_processes, make_room_for_processes
    changed = after(JAZZY | {"CYCLONEDDS_URI": "mine.xml"}, *changes)
    ours, theirs = changed["CYCLONEDDS_URI"].split(",")
    assert "<MaxAutoParticipantIndex>100<" in ours
    assert (theirs, changed[RANGE]) == ("mine.xml", "SUBNET")


def test_only_zenoh_is_told_to_start_its_router():
    assert "rmw_zenohd" in discovery_advice("rmw_zenoh_cpp")
    assert "rmw_zenohd" not in discovery_advice("rmw_fastrtps_cpp")
