"""A ROS 1 or ROS 2 bag as one stream of ROS 2 messages. Needs no ROS."""

import heapq
import logging
from collections.abc import Collection, Iterator
from functools import cache
from pathlib import Path, PurePath
from typing import Any, NamedTuple

from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from camweave.core.errors import InputError
from camweave.io.inputs.bags.messages import (
    CAMERA_INFO,
    COMPRESSED_IMAGE,
    COMPRESSED_VIDEO,
    FFMPEG_PACKET,
    RAW_IMAGE,
    TRANSFORMS,
)
from camweave.io.inputs.bags.salvage import Message, zstd
from camweave.io.inputs.bags.storage import ZSTD_MAGIC, BagFile
from camweave.site.paths import bag_files_in
from camweave.site.yaml_file import read_yaml

_log = logging.getLogger(__name__)

# Humble's bags hold no definitions, and rosbags knows none of these.
_VISION_MSGS = {
    "Point2D": "float64 x\nfloat64 y",
    "Pose2D": "Point2D position\nfloat64 theta",
    "BoundingBox2D": "Pose2D center\nfloat64 size_x\nfloat64 size_y",
    "ObjectHypothesis": "string class_id\nfloat64 score",
    "ObjectHypothesisWithPose": (
        "ObjectHypothesis hypothesis\ngeometry_msgs/PoseWithCovariance pose"
    ),
    "Detection2D": (
        "std_msgs/Header header\nObjectHypothesisWithPose[] results\nBoundingBox2D bbox\nstring id"
    ),
    "Detection2DArray": "std_msgs/Header header\nDetection2D[] detections",
}
_VIDEO_MSGS = {
    FFMPEG_PACKET: (
        "std_msgs/Header header\nint32 width\nint32 height\nstring encoding\n"
        "uint64 pts\nuint8 flags\nbool is_bigendian\nuint8[] data"
    ),
    COMPRESSED_VIDEO: (
        "builtin_interfaces/Time timestamp\nstring frame_id\nuint8[] data\nstring format"
    ),
}
_SAME_IN_ROS1 = (RAW_IMAGE, COMPRESSED_IMAGE, COMPRESSED_VIDEO, CAMERA_INFO, TRANSFORMS)
_UNREADABLE = (SerdeError, zstd.ZstdError, AssertionError, IndexError, MemoryError)


class Topic(NamedTuple):
    type: str
    messages: int


class Bag:
    """`path` is a bag's folder, with or without metadata.yaml, or one .db3, .mcap or .bag file."""

    def __init__(self, path: Path) -> None:
        self.path = path.parent if path.name == "metadata.yaml" else path
        paths, promised = _read_folder(self.path) if self.path.is_dir() else ([path], 0)
        self._files = _open_files(paths)
        self.topics: dict[str, Topic] = {}
        for file in self._files:
            for (name, kind), count in file.counts.items():
                known = self.topics.get(name, Topic(kind, 0))
                self.topics[name] = Topic(known.type, known.messages + count)
        self.start = min(file.start for file in self._files)
        self.end = max(file.end for file in self._files)
        self.is_ros1 = self._files[0].is_ros1
        if (held := sum(topic.messages for topic in self.topics.values())) < promised:
            _log.warning("%s: holds %d of the %d messages in metadata.yaml", path, held, promised)

    def messages(self, topics: Collection[str] | None = None) -> Iterator[Message]:
        """The topics' messages as they were received, in CDR. Each call starts afresh.

        From a ROS 1 bag only images, CameraInfo and transforms come.
        """
        names = self.topics.keys() if topics is None else self.topics.keys() & topics
        wanted = {n for n in names if not self.is_ros1 or self.topics[n].type in _SAME_IN_ROS1}
        streams = [self._stream(file, wanted) for file in self._files]
        count = 0
        for _, message in heapq.merge(*streams, key=lambda item: item[0]):
            if message:
                count += 1
                yield message
        if count < (expected := sum(self.topics[name].messages for name in wanted)):
            _log.warning("%s: only %d of %d messages could be read", self.path, count, expected)

    def _stream(self, file: BagFile, topics: set[str]) -> Iterator[tuple[float, Message | None]]:
        if not any(count and name in topics for (name, _), count in file.counts.items()):
            return
        yield file.start, None  # so that the merge opens a file only when its turn comes
        for message in file.messages(topics):
            data = message.data
            try:
                if file.is_ros1:
                    data = bytes(typestore().ros1_to_cdr(data, message.type))
                elif data[:4] == ZSTD_MAGIC:
                    data = zstd.decompress(data)
            except _UNREADABLE:
                continue
            yield message.time, message._replace(data=data)


def deserialize(message: Message) -> Any:
    """The message as an object, or None if it is damaged. Its arrays share the message's bytes."""
    try:
        return typestore().deserialize_cdr(memoryview(message.data), message.type)
    except _UNREADABLE:
        return None


@cache
def typestore() -> Typestore:
    """The messages that are read have been the same in every ROS 2 since Humble."""
    store = get_typestore(Stores.ROS2_HUMBLE)
    types = {}
    for name, definition in _VISION_MSGS.items():
        types.update(get_types_from_msg(definition, f"vision_msgs/msg/{name}"))
    for name, definition in _VIDEO_MSGS.items():
        types.update(get_types_from_msg(definition, name))
    store.register(types)
    return store


def _read_folder(folder: Path) -> tuple[list[Path], int]:
    """A bag's storage files, and how many messages its metadata promises."""
    found = bag_files_in(folder)
    if not found:
        raise InputError(f"{folder}: holds no .db3, .mcap or .bag file")
    try:
        metadata = read_yaml(folder / "metadata.yaml").content["rosbag2_bagfile_information"]
        listed = {PurePath(name).name for name in metadata["relative_file_paths"]}
        promised = int(metadata["message_count"])
    except (InputError, KeyError, TypeError, ValueError):
        if found[0].suffix != ".bag":
            _log.warning("%s: has no readable metadata.yaml; was the recording cut short?", folder)
        return found, 0
    return [path for path in found if path.name in listed] or found, promised


def _open_files(paths: list[Path]) -> list[BagFile]:
    """The files that can be read; it is an error only if none can."""
    files, errors = [], []
    for path in paths:
        try:
            files.append(BagFile(path))
        except InputError as error:
            errors.append(error)
    if not files:
        raise errors[0]
    for skipped in errors:
        _log.warning("%s", skipped)
    return files
