"""What camweave asks of DDS through the environment, where the user has asked for nothing."""

import os
from collections.abc import Mapping
from pathlib import Path

PICTURE_BUFFER_BYTES = 4 * 2**20
"""The socket buffer that the profiles ask for. Linux doubles it, so that it holds 1080p."""

_RANGE, _HUMBLE_LOCAL = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
_PROFILE_FILES = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_WITH_FAST_DDS_2 = "humble", "iron", "jazzy"  # which reads the first of those
_OWN_SET_UP = "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER", "CYCLONEDDS_URI", *_PROFILE_FILES
_TRANSPORTS = "FASTDDS_BUILTIN_TRANSPORTS"


def keep_discovery_local() -> None:
    """Keep DDS on this machine, unless the user's ROS environment has a say."""
    if not any(name in os.environ for name in (_RANGE, _HUMBLE_LOCAL, *_OWN_SET_UP)):
        if os.environ.get("ROS_DISTRO") == "humble":
            os.environ[_HUMBLE_LOCAL] = "1"
        else:
            os.environ[_RANGE] = "LOCALHOST"


def make_room_for_pictures() -> None:
    """Have this process take pictures over UDP. Call it before the first node is made.

    A Fast DDS driver has 0.5 MB of shared memory, so a larger picture that it sends best effort
    overwrites itself. It uses UDP towards a subscriber that offers nothing else.
    """
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" in get_rmw_implementation_identifier() and buffers_hold_pictures():
        os.environ.update(udp_environment(os.environ))


def buffers_hold_pictures() -> bool:
    try:
        return int(Path("/proc/sys/net/core/rmem_max").read_text()) >= PICTURE_BUFFER_BYTES
    except OSError:
        return False


def udp_environment(environment: Mapping[str, str]) -> dict[str, str]:
    """The variables that select our profile, and reach no further than `environment` does."""
    reach = "LOCALHOST" if environment.get(_HUMBLE_LOCAL) == "1" else environment.get(_RANGE)
    profile = {"LOCALHOST": "loopback.xml", "SUBNET": "network.xml"}.get(reach or "SUBNET")
    if not profile or any(environment.get(name) for name in (*_OWN_SET_UP, _TRANSPORTS)):
        return {}
    variable = _PROFILE_FILES[environment.get("ROS_DISTRO") not in _WITH_FAST_DDS_2]
    return {
        variable: str(Path(__file__).with_name("profiles") / profile),
        # The profile sets the range, as ROS's own way to stay local adds shared memory.
        _RANGE: "SYSTEM_DEFAULT",
        _HUMBLE_LOCAL: "0",
        _TRANSPORTS: "NONE",  # should the profile not load, fail rather than join the network
    }
