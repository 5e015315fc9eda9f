"""Which of the topics on offer are a camera's, in a bag or live."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Any

from camweave.io.inputs.bags.messages import CAMERA_INFO, COMPRESSED_IMAGE, IMAGES, RAW_IMAGE
from camweave.site.settings.camera import Camera

Types = Mapping[str, str]
"""Each topic's message type."""

TRANSPORTS = "/compressed", "/ffmpeg", "/foxglove"
"""What image_transport's plugins add to a topic's name, in the order that we take them."""


def image_topic(name: str, camera: Camera) -> str:
    """The topic that a camera asks for: its own, or the default one, spelt as ROS allows."""
    plain = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    token = "_".join(re.findall("[A-Za-z0-9]+", plain)) or name.encode().hex()
    return camera.topic or f"/{'' if token[0].isalpha() else 'camera_'}{token}/image_raw"


def find_topic(topic: str, types: Types) -> str | None:
    """The topic as it is offered: ROS 1 bags may lack the leading slash, and so may users."""
    bare = topic.strip("/")
    return next((name for name in (f"/{bare}", bare) if name in types), None)


def find_images(name: str, camera: Camera, types: Types) -> str | None:
    """The camera's raw pictures if they are offered, else those of another transport."""
    asked = (camera.topic or f"/{name}/image_raw", image_topic(name, camera))
    found = (find_topic(t.rstrip("/") + end, types) for t in asked for end in ("", *TRANSPORTS))
    return next((topic for topic in found if topic and types[topic] in IMAGES), None)


def info_topic(images: str) -> str:
    """Where image_transport puts the CameraInfo for an image topic."""
    return f"{base_topic(images).rpartition('/')[0]}/camera_info"


def find_info(images: str, types: Types) -> str | None:
    found = (find_topic(t, types) for t in (info_topic(images), f"{images}/camera_info"))
    return next((topic for topic in found if topic and types[topic] == CAMERA_INFO), None)


def base_topic(images: str) -> str:
    return next((images.removesuffix(end) for end in TRANSPORTS if images.endswith(end)), images)


def colour_warning(topic: str, message: Any) -> str | None:
    """image_transport compresses as grey whatever is not RGB or BGR, though the camera is not."""
    form = getattr(message, "format", "").lower()
    if not re.match(r"(yuv|yuyv|uyvy|nv\d|bayer).*;.*compressed mono", form):
        return None
    return (
        f"{topic} is grey, as image_transport drops the colours of {form.partition(';')[0]}, "
        "so people are harder to tell apart; have the driver publish rgb8, or use the raw topic"
    )


def missing_topic(topic: str, types: Types, kinds: tuple[str, ...] = IMAGES) -> str:
    """Why a topic gives nothing, and which topics of the right kinds there are."""
    found = find_topic(topic, types)
    wanted = "image" if {RAW_IMAGE, COMPRESSED_IMAGE} & set(kinds) else kinds[0].split("/")[-1]
    offered = ", ".join(sorted(name for name, kind in types.items() if kind in kinds))
    cause = f"{topic} is a {types[found]}" if found else f"there are no messages on {topic}"
    return f"{cause}; the {wanted} topics are: {offered or 'none'}"
