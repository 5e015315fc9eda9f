"""From ROS image messages and image files to BGR pictures. Needs neither ROS nor cv_bridge."""

import re
from typing import Any

import cv2
import numpy as np

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.core.records import Image
from camweave.core.text import quoted


class DamagedImage(InputError):
    """This picture is lost, but the next may be whole. A plain InputError means none will be."""


# Values a pixel, and the conversion to BGR. OpenCV names a Bayer pattern by its second row.
_FAMILIES: dict[str, tuple[int, int | None]] = {
    "bgr": (3, None),
    "rgb": (3, cv2.COLOR_RGB2BGR),
    "bgra": (4, cv2.COLOR_BGRA2BGR),
    "rgba": (4, cv2.COLOR_RGBA2BGR),
    "mono": (1, cv2.COLOR_GRAY2BGR),
    "bayer_rggb": (1, cv2.COLOR_BayerBG2BGR),
    "bayer_bggr": (1, cv2.COLOR_BayerRG2BGR),
    "bayer_gbrg": (1, cv2.COLOR_BayerGR2BGR),
    "bayer_grbg": (1, cv2.COLOR_BayerGB2BGR),
    "uyvy": (2, cv2.COLOR_YUV2BGR_UYVY),
    "yuyv": (2, cv2.COLOR_YUV2BGR_YUY2),
    "nv12": (1, cv2.COLOR_YUV2BGR_NV12),
    "nv21": (1, cv2.COLOR_YUV2BGR_NV21),
}
_ALIASES = {"yuv422": "uyvy", "yuv422_yuy2": "yuyv", "8uc1": "mono8", "8uc3": "bgr8"}
_ALIASES |= {"8uc4": "bgra8", "16uc3": "bgr16", "16uc4": "bgra16"}
_DEPTH = re.compile(r"^(16[us]|32[fs]|64f)c1|compresseddepth")


def decode(message: Any) -> Image:
    """The picture in a sensor_msgs Image or CompressedImage, from rclpy or from rosbags."""
    compressed = hasattr(message, "format")
    spelling = message.format if compressed else message.encoding
    form = spelling.strip().lower()
    if _DEPTH.search(form):
        raise InputError(f"these are depth images ({spelling}); give the camera's colour topic")
    try:
        return _compressed(message.data, form) if compressed else _raw(message, form)
    except cv2.error:
        raise DamagedImage(f"its size does not suit the encoding {spelling}") from None


def decode_file(data: Any, flags: int = cv2.IMREAD_COLOR) -> Image:
    """The picture in the bytes of a JPEG, PNG or similar file."""
    content = bytes(data)
    # Some builds of OpenCV fill the rest of such a picture with grey, which looks like motion.
    if content.startswith(b"\xff\xd8") and content.rfind(b"\xff\xd9") < content.rfind(b"\xff\xda"):
        raise DamagedImage("the JPEG is cut short")
    try:
        image = cv2.imdecode(np.frombuffer(content, np.uint8), flags)
    except cv2.error:
        image = None
    if image is None:
        raise DamagedImage("it cannot be decoded")
    _check_size(image.shape[1], image.shape[0])
    return image


def _raw(message: Any, encoding: str) -> Image:
    name = _ALIASES.get(encoding, encoding)
    family = re.sub("(8|16)$", "", name)
    if family not in _FAMILIES:
        raise InputError(f"the image encoding {quoted(encoding)} is not supported")
    channels, conversion = _FAMILIES[family]
    depth = 2 if name.endswith("16") else 1
    _check_size(message.width, message.height)
    rows = message.height * 3 // 2 if family.startswith("nv") else message.height
    used = message.width * channels * depth
    step = message.step or used
    data = np.frombuffer(message.data, np.uint8)
    if step < used or len(data) < rows * step:
        raise DamagedImage(
            f"{len(data)} bytes with a step of {message.step} "
            f"are not {message.width}x{message.height} {encoding}"
        )
    values = data[: rows * step].reshape(rows, step)[:, :used]
    if depth == 2:
        values = values[:, 0 if message.is_bigendian else 1 :: 2]  # the high bytes
    pixels = np.ascontiguousarray(values).reshape(rows, message.width, channels)
    # A copy even of BGR: the message's bytes may be read-only, which OpenCV and Numba mind.
    return pixels.copy() if conversion is None else cv2.cvtColor(pixels, conversion)


def _compressed(data: Any, form: str) -> Image:
    """image_transport's format is `<original encoding>; <codec> compressed <stored encoding>`."""
    if re.search("theora|zstd", form):
        raise InputError(f"{quoted(form)} is not supported; publish raw, JPEG or H.264 pictures")
    original, marked, stored = form.partition(";")
    family = re.sub("(8|16)$", "", original.strip()) if marked else ""
    flags = cv2.IMREAD_IGNORE_ORIENTATION
    if family.startswith("bayer") and family in _FAMILIES and not re.search("bgr|mono", stored):
        mosaic = decode_file(data, flags | cv2.IMREAD_GRAYSCALE)
        return cv2.cvtColor(mosaic, _FAMILIES[family][1] or 0)
    image = decode_file(data, flags | cv2.IMREAD_COLOR)
    swapped = family.startswith(("rgb", "bgr")) and "compressed bgr" not in stored
    return cv2.cvtColor(image, cv2.COLOR_RGB2BGR) if swapped else image


def _check_size(width: int, height: int) -> None:
    try:
        limits.check_picture_size((width, height))
    except ValueError as cause:
        raise (InputError if width and height else DamagedImage)(str(cause)) from None
