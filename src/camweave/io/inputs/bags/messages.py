"""The ROS messages that are read besides images, whether they come from rclpy or from rosbags."""

import logging
from functools import cache
from typing import Any

import numpy as np

from camweave.core import limits
from camweave.core.records import Detections
from camweave.io.inputs.detections.classes import PERSON_NAMES

_log = logging.getLogger(__name__)

RAW_IMAGE = "sensor_msgs/msg/Image"
COMPRESSED_IMAGE = "sensor_msgs/msg/CompressedImage"
FFMPEG_PACKET = "ffmpeg_image_transport_msgs/msg/FFMPEGPacket"
COMPRESSED_VIDEO = "foxglove_msgs/msg/CompressedVideo"
IMAGES = (RAW_IMAGE, COMPRESSED_IMAGE, FFMPEG_PACKET, COMPRESSED_VIDEO)
CAMERA_INFO = "sensor_msgs/msg/CameraInfo"
DETECTIONS = "vision_msgs/msg/Detection2DArray"
TRANSFORMS = "tf2_msgs/msg/TFMessage"

PERSON_CLASSES = (*PERSON_NAMES, "0", "")


def stamp_of(message: Any) -> Any:
    return message.header.stamp if hasattr(message, "header") else message.timestamp


def stamp_seconds(message: Any) -> float:
    stamp = stamp_of(message)
    return float(stamp.sec + stamp.nanosec * 1e-9)


def frame_id_of(message: Any) -> str:
    """A CompressedVideo has the fields of a header, but no header."""
    return str(getattr(message, "header", message).frame_id)


def to_detections(message: Any) -> Detections:
    """The people in a vision_msgs Detection2DArray. A box without a hypothesis is a sure one."""
    rows = []
    for detection in message.detections:
        hypotheses = [result.hypothesis for result in detection.results]
        best = max(hypotheses, key=lambda hypothesis: hypothesis.score, default=None)
        if best is not None and best.class_id.casefold() not in PERSON_CLASSES:
            _say_once(f"only boxes of class {', '.join(PERSON_CLASSES[:-1])} are tracked")
            continue
        centre, width, height = detection.bbox.center, detection.bbox.size_x, detection.bbox.size_y
        left, top = centre.position.x - width / 2, centre.position.y - height / 2
        rows.append([left, top, width, height, 1.0 if best is None else best.score])
    table = np.array(rows, float).reshape(-1, 5)
    if len(table) > limits.BOXES_A_FRAME:
        _say_once(f"only the {limits.BOXES_A_FRAME} best boxes of a frame are tracked")
        table = table[np.sort(np.argsort(-table[:, 4], kind="stable")[: limits.BOXES_A_FRAME])]
    return Detections(table[:, :4], table[:, 4].clip(0, 1))


@cache
def _say_once(warning: str) -> None:
    _log.warning("Detection2DArray: %s", warning)
