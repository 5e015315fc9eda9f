"""What a bag says about a site: its cameras, their topics, picture sizes and calibration."""

import logging
import re
from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.core.records import Size
from camweave.io.inputs import topics
from camweave.io.inputs.bags.messages import DETECTIONS, IMAGES, TRANSFORMS
from camweave.io.inputs.bags.pictures import picture_sizes
from camweave.io.inputs.bags.reader import Bag, deserialize
from camweave.site.complete import with_cameras, with_sizes
from camweave.site.settings.camera import Camera
from camweave.site.site import Site
from camweave.site.transforms import TransformTree, calibrate_from_ros

_log = logging.getLogger(__name__)

# Of the topics that one camera publishes, the one to track: the earlier the better.
_PREFERRED = (
    *("image_raw", "image_color", "image", "image_compressed"),
    *("image_rect_color", "image_rect", "image_rect_raw", "image_mono"),
)
# The namespaces of a depth camera's streams, likewise.
_STREAMS = ("color", "rgb", "infra", "infra1", "infra2", "ir", "left_ir", "right_ir")


@dataclass(frozen=True)
class CameraTopics:
    """A camera's topics, as the bag spells them."""

    images: str | None
    detections: str | None
    info: str | None

    @property
    def leading(self) -> str:
        """The topic that has a message for every frame."""
        return str(self.detections or self.images)


def site_of_bag(path: Path, make_site: Callable[[dict[str, dict[str, str]]], Site]) -> Site:
    """The site of a bag alone: one camera for each namespace that has pictures."""
    bag = Bag(path)
    types = topic_types(bag)
    sizes, refused = picture_sizes(bag, [t for t, kind in types.items() if kind in IMAGES])
    if not sizes:
        held = refused or {topic: kind for topic, kind in types.items() if kind not in IMAGES}
        listing = ", ".join(f"{topic} ({why})" for topic, why in list(held.items())[:8])
        raise InputError(f"{path}: holds no camera's pictures; it has: {listing or 'no messages'}")
    site = make_site({name: {"topic": topic} for name, topic in _name_cameras(sizes).items()})
    return complete_site(site, bag, find_cameras(site, bag))


def find_cameras(site: Site, bag: Bag) -> dict[str, CameraTopics]:
    """The topics of each camera that is in the bag. It is an error only if none is."""
    types = topic_types(bag)
    found, absent = {}, []
    for name, camera in site.settings.cameras.items():
        images = topics.find_images(name, camera, types)
        boxes = camera.detections_topic and topics.find_topic(camera.detections_topic, types)
        asked = topics.image_topic(name, camera)
        if camera.detections_topic and bag.is_ros1:
            absent.append(f"cameras.{name}.detections_topic: only ROS 2's vision_msgs is read")
        elif camera.detections_topic and types.get(boxes or "") != DETECTIONS:
            cause = topics.missing_topic(camera.detections_topic, types, (DETECTIONS,))
            absent.append(f"cameras.{name}.detections_topic: {cause}")
        elif images or boxes:
            found[name] = CameraTopics(images, boxes, topics.find_info(images or asked, types))
        else:
            absent.append(f"cameras.{name}.topic: {topics.missing_topic(asked, types)}")
    if not found:
        raise InputError(f"{bag.path}: {absent[0]}")
    for cause in absent:
        _log.warning("%s: %s", bag.path, cause)
    return found


def complete_site(site: Site, bag: Bag, found: dict[str, CameraTopics]) -> Site:
    """The site with the picture sizes and the calibration that the bag can add to it."""
    sizes, refused = picture_sizes(bag, {each.images for each in found.values() if each.images})
    infos = first_messages(bag, {each.info for each in found.values() if each.info})
    known = {}
    for name, each in found.items():
        if each.images in refused:
            raise InputError(f"{bag.path}: cameras.{name}: {each.images}: {refused[each.images]}")
        if size := sizes.get(each.images or "") or _size_in(infos.get(each.info or "")):
            known[name] = size
    site = with_sizes(site, known)
    for topic, first in first_messages(bag, sizes).items():
        if warning := topics.colour_warning(topic, first):
            _warn_once(f"{bag.path}: {warning}")
    tree = _static_transforms(bag) if infos else TransformTree()
    calibrated = {
        name: _calibrated(f"{bag.path}: {each.info}", site.settings.cameras[name], info, tree)
        for name, each in found.items()
        if (info := infos.get(each.info or ""))
    }
    return with_cameras(site, calibrated)


def _calibrated(where: str, camera: Camera, info: Any, tree: TransformTree) -> Camera:
    try:
        return calibrate_from_ros(camera, info, tree)
    except ValueError as cause:
        _warn_once(f"{where} is not used for calibration: {cause}")
        return camera


@cache
def _warn_once(warning: str) -> None:
    """A bag with no site file is asked twice: for its site, and when its frames are opened."""
    _log.warning("%s", warning)


def _size_in(info: Any) -> Size | None:
    sane = info and all(0 < side <= limits.PICTURE_SIDE for side in (info.width, info.height))
    return (info.width, info.height) if sane else None


def topic_types(bag: Bag) -> dict[str, str]:
    return {name: topic.type for name, topic in bag.topics.items() if topic.messages}


def first_messages(bag: Bag, names: Collection[str]) -> dict[str, Any]:
    first: dict[str, Any] = {}
    for message in bag.messages(names):
        if message.topic not in first and (content := deserialize(message)):
            first[message.topic] = content
            if len(first) == len(names):
                break
    return first


def _static_transforms(bag: Bag) -> TransformTree:
    tree = TransformTree()
    names = [
        t for t, kind in topic_types(bag).items() if kind == TRANSFORMS and t.endswith("tf_static")
    ]
    for content in filter(None, map(deserialize, bag.messages(names))):
        tree.add(content)
    return tree


def _name_cameras(picture_topics: Collection[str]) -> dict[str, str]:
    """Each camera's topic, by a name made from its namespace.

    `image_raw`, `image_rect` and their compressed forms are one camera. Topics such as
    `/cameras/left` and `/cameras/right`, or `/image_0` and `/image_1`, are one each. A depth
    camera's colour and infrared streams are one too.
    """
    ranked: dict[tuple[str, bool], list[tuple[int, int, str, str]]] = {}
    for topic in sorted(picture_topics):
        base = topics.base_topic(topic)
        namespace, _, leaf = base.rpartition("/")
        usual = leaf in _PREFERRED
        name = re.sub(r"\W+", "_", namespace if usual else base).strip("_") or "camera"
        name = name[-limits.NAME_CHARACTERS :]
        rank = _PREFERRED.index(leaf) if usual else 0
        device, _, stream = namespace.rpartition("/")
        of_device = usual and stream in _STREAMS
        options = ranked.setdefault((device.strip("/") if of_device else name, of_device), [])
        options.append((_STREAMS.index(stream) if of_device else 0, rank, topic, name))
    return {name: topic for *_, topic, name in map(min, ranked.values())}
