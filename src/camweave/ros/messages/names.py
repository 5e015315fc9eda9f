"""The names of nodes and topics. Topics are relative to the namespace."""

import re
import unicodedata
import zlib

NAMESPACE = "camweave"
FRAME = "map"

PEOPLE = "people"
VERDICTS = "verdicts"
REVISIONS = "revisions"
COUNTS = "counts"
MARKERS = "markers"
SITE_MARKERS = "site_markers"
FLOOR_PLAN = "floor_plan"
PREVIEW = "preview"
DIAGNOSTICS = "/diagnostics"
STATIC_TRANSFORMS = "/tf_static"
PROGRESS = "replay/progress"
REPLAY_CLOCK = "replay/clock"
DRAIN = "replay/drain"


def token(name: str) -> str:
    """A valid ROS name for any text. A name that had to change gains a checksum, to stay unique."""
    if re.fullmatch(r"[A-Za-z](_?[A-Za-z0-9])*", name) and len(name) <= 64:
        return name
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", plain[:48]))
    stem = stem if stem[:1].isalpha() else f"n{stem}"
    return f"{stem}_{zlib.crc32(name.encode()) & 0xFFFF:04x}"


def node_name(kind: str, subject: str = "") -> str:
    return f"{kind}_{token(subject)}" if subject else kind


def camera_topic(camera: str, leaf: str) -> str:
    return f"cameras/{token(camera)}/{leaf}"


def place_topic(place: str, leaf: str) -> str:
    return f"places/{token(place)}/{leaf}"


def camera_frame(camera: str) -> str:
    """The optical frame of a camera whose pose comes from the site file."""
    return f"{NAMESPACE}_{token(camera)}_optical"


def played_topic(camera: str) -> str:
    """Where the player publishes a camera's pictures, clear of any driver that is running."""
    return f"replay/cameras/{token(camera)}/image"


def absolute(topic: str) -> str:
    """The site file's topics belong to others, so they lie outside our namespace."""
    return "/" + topic.strip("/")


def is_valid_topic(topic: str) -> bool:
    return bool(re.fullmatch(r"(/[A-Za-z_][A-Za-z0-9_]*)+", absolute(topic))) and len(topic) < 200
