from pathlib import Path

import pytest

from camweave.ros.launch.transport import udp_environment


@pytest.mark.parametrize(
    ("environment", "profile"),
    [
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}, "loopback.xml"),
        ({"ROS_LOCALHOST_ONLY": "1", "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, "loopback.xml"),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET"}, "network.xml"),
        ({}, "network.xml"),
    ],
)
def test_the_profile_reaches_as_far_as_the_environment_did(environment, profile):
    path = Path(udp_environment(environment)["FASTDDS_DEFAULT_PROFILES_FILE"])
    assert path.name == profile
    assert ("127.0.0.1" in path.read_text()) == (profile == "loopback.xml")


def test_older_distributions_get_the_variable_that_they_read():
    assert "FASTRTPS_DEFAULT_PROFILES_FILE" in udp_environment({"ROS_DISTRO": "jazzy"})


@pytest.mark.parametrize(
    "environment",
    [
        {"ROS_AUTOMATIC_DISCOVERY_RANGE": "OFF"},
        {"ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"},
        {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": "door-pi"},
        {"FASTRTPS_DEFAULT_PROFILES_FILE": "mine.xml"},
        {"FASTDDS_BUILTIN_TRANSPORTS": "LARGE_DATA"},
    ],
)
def test_a_users_own_set_up_is_left_alone(environment):
    assert udp_environment(environment) == {}
