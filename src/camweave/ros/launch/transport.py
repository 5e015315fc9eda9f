"""What camweave asks of DDS through the environment, where the user has asked for nothing."""

import os
from collections.abc import Mapping, MutableMapping
from pathlib import Path

PICTURE_BUFFER_BYTES = 4 * 2**20
"""The socket buffer that the profiles ask for. Linux doubles it, so that it holds 1080p."""

_RANGE, _HUMBLE_LOCAL = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_LOCALHOST_ONLY"
_PROFILE_FILES = "FASTRTPS_DEFAULT_PROFILES_FILE", "FASTDDS_DEFAULT_PROFILES_FILE"
_WITH_FAST_DDS_2 = "humble", "iron", "jazzy"  # which reads the first of those
_PEERS = "ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"
_TRANSPORTS, _CYCLONE = "FASTDDS_BUILTIN_TRANSPORTS", "CYCLONEDDS_URI"
_MORE_PROCESSES = (
    "<CycloneDDS><Domain><Discovery><MaxAutoParticipantIndex>100</MaxAutoParticipantIndex>"
    "</Discovery></Domain></CycloneDDS>"
)

Environment = MutableMapping[str, str]


def keep_discovery_local(environment: Environment = os.environ) -> None:
    """Keep DDS on this machine, unless the user has set it up.

    Sourcing ROS sets the range SUBNET, or ROS_LOCALHOST_ONLY=0, so those are nobody's choice.
    """
    if _is_set(environment, *_PEERS, *_PROFILE_FILES, _CYCLONE) or is_local(environment):
        return
    if _is_humble(environment):
        # Not ROS_LOCALHOST_ONLY=1, which hides the drivers that were started without it.
        environment[_PROFILE_FILES[0]] = _profile("humble")
        environment[_CYCLONE] = "file://" + _profile("humble_cyclone")
    elif environment.get(_RANGE, "") in ("", "SUBNET"):
        environment[_RANGE] = "LOCALHOST"
        environment.pop(_HUMBLE_LOCAL, None)  # or every process warns that it is deprecated


def is_local(environment: Mapping[str, str] = os.environ) -> bool:
    """Whether other machines' nodes are out of sight."""
    return _reach(environment) in ("loopback", "humble_roomy")


def make_room_for_processes(environment: Environment = os.environ) -> None:
    """Cyclone DDS allows a machine 10 processes without multicast, and from Jazzy on 33 at most.

    Its settings are a list in which later ones win, so the user's still do.
    """
    given = environment.get(_CYCLONE, "")
    if _MORE_PROCESSES not in given:
        environment[_CYCLONE] = ",".join(filter(None, (_MORE_PROCESSES, given)))


def make_room_for_pictures() -> None:
    """Have this process take pictures over UDP. Call it before the first node is made.

    A Fast DDS driver has 0.5 MB of shared memory, so a larger picture that it sends best effort
    overwrites itself. It uses UDP towards a subscriber that offers nothing else.
    """
    from rclpy.utilities import get_rmw_implementation_identifier

    if "fastrtps" in get_rmw_implementation_identifier() and buffers_hold_pictures():
        use_udp(os.environ)


def buffers_hold_pictures() -> bool:
    try:
        return int(Path("/proc/sys/net/core/rmem_max").read_text()) >= PICTURE_BUFFER_BYTES
    except OSError:
        return False


def use_udp(environment: Environment) -> None:
    """Select the profile of ours that reaches as far as `environment` does."""
    profile = _reach(environment)
    if not profile or _is_set(environment, _TRANSPORTS):
        return
    variable = _PROFILE_FILES[environment.get("ROS_DISTRO") not in _WITH_FAST_DDS_2]
    environment[variable] = _profile(profile)
    environment[_TRANSPORTS] = "NONE"  # should the profile not load, fail rather than go further
    # The profile sets the range, as ROS's own way to stay local adds shared memory.
    environment[_RANGE] = "SYSTEM_DEFAULT"
    environment.pop(_HUMBLE_LOCAL, None)


def discovery_advice(middleware: str) -> str:
    """What to try when our nodes do not find each other."""
    if "zenoh" in middleware:
        return "Zenoh needs its router: ros2 run rmw_zenoh_cpp rmw_zenohd"
    return "each must run in this namespace and ROS_DOMAIN_ID, and within the discovery range"


def _reach(environment: Mapping[str, str]) -> str | None:
    """The name of the profile for pictures that reaches as far; None for a user's own set-up."""
    if _is_set(environment, *_PEERS):
        return None
    if given := next(filter(None, map(environment.get, _PROFILE_FILES)), None):
        ours = Path(given).parent == Path(_profile("any")).parent
        return {"humble": "humble_roomy"}.get(Path(given).stem, Path(given).stem) if ours else None
    if environment.get(_HUMBLE_LOCAL) == "1":
        return "loopback"
    asked = None if _is_humble(environment) else environment.get(_RANGE)
    return {"LOCALHOST": "loopback", "SUBNET": "network"}.get(asked or "SUBNET")


def _is_humble(environment: Mapping[str, str]) -> bool:
    return environment.get("ROS_DISTRO") == "humble"


def _is_set(environment: Mapping[str, str], *names: str) -> bool:
    return any(map(environment.get, names))


def _profile(name: str) -> str:
    return str(Path(__file__).with_name("profiles") / f"{name}.xml")
