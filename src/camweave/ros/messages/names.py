"""The names of nodes and topics. Topics are relative to the namespace."""

import re
import unicodedata
import zlib

from camweave.core.errors import InputError

NAMESPACE = "camweave"
"""The default one."""
FRAME = "map"

PEOPLE = "people"
POSES = "poses"
DETECTIONS_3D = "detections_3d"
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


def full_namespace(namespace: str) -> str:
    """With its leading slash, as nodes give it."""
    if namespace.strip("/") and not is_valid_topic(namespace):
        raise InputError(
            f"ROS allows no namespace {namespace!r}; use letters, digits and underscores, "
            "and start with a letter"
        )
    return absolute(namespace)


def site_label(namespace: str) -> str:
    """What stands for a namespace where all sites meet: in frames and in the diagnostics."""
    return namespace.strip("/") or NAMESPACE


def site_frame(namespace: str) -> str:
    return site_label(namespace).replace("/", "_") + "_site"


def camera_frame(namespace: str, camera: str) -> str:
    """The optical frame of a camera whose pose comes from the site file."""
    return f"{site_label(namespace).replace('/', '_')}_{token(camera)}_optical"


def played_topic(camera: str) -> str:
    """Where the player publishes a camera's pictures, clear of any driver that is running."""
    return f"replay/cameras/{token(camera)}/image"


def absolute(topic: str) -> str:
    """The site file's topics belong to others, so they lie outside our namespace."""
    return "/" + topic.strip("/")


def is_valid_topic(topic: str) -> bool:
    return bool(re.fullmatch(r"(/[A-Za-z_][A-Za-z0-9_]*)+", absolute(topic))) and len(topic) < 200
