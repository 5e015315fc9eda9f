"""Between ROS stamps and seconds."""

from builtin_interfaces.msg import Time
from std_msgs.msg import Header

# A float holds today's time only to 240 ns. Remembering recent stamps lets them go out exactly
# as they came in, which exact-time synchronisers need.
_RECENT: dict[float, tuple[int, int]] = {}
_REMEMBERED = 20_000


def to_seconds(stamp: Time) -> float:
    seconds: float = stamp.sec + stamp.nanosec * 1e-9
    if len(_RECENT) > _REMEMBERED:
        _RECENT.clear()
    _RECENT[seconds] = stamp.sec, stamp.nanosec
    return seconds


def to_stamp(seconds: float) -> Time:
    sec, nanosec = _RECENT.get(seconds) or divmod(round(seconds * 1e9), 1_000_000_000)
    return Time(sec=sec, nanosec=nanosec)


def header(seconds: float, frame: str) -> Header:
    return Header(stamp=to_stamp(seconds), frame_id=frame)
