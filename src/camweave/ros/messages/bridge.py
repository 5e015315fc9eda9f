"""Raw pictures through cv_bridge, where it is installed and works."""

import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib.util import find_spec
from typing import Any

import numpy as np

from camweave.core import limits
from camweave.core.records import Image
from camweave.io.inputs.images import decode

# Built for NumPy 1 and run on NumPy 2, it imports, and then kills the process at the first picture.
_TRIAL = """
import resource
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
import cv2, cv_bridge, sensor_msgs.msg
picture = sensor_msgs.msg.Image(height=1, width=1, step=3, encoding="rgb8", data=b"abc")
assert cv_bridge.CvBridge().imgmsg_to_cv2(picture, "bgr8").tobytes() == b"cba"
"""
_TRIAL_SECONDS = 60.0


@cache
def picture_decoder() -> Callable[[Any], Image]:
    """Our own `decode`, with cv_bridge before it if that passes a trial in another process."""
    if find_spec("cv_bridge") is None:
        return decode
    try:
        command = sys.executable, "-c", _TRIAL
        subprocess.run(command, capture_output=True, timeout=_TRIAL_SECONDS, check=True)
    except (subprocess.SubprocessError, OSError):
        return decode
    from cv_bridge import CvBridge

    return partial(_decode, CvBridge())


def _decode(bridge: Any, message: Any) -> Image:
    """Ours takes whatever cv_bridge cannot, and says what is wrong with a picture."""
    image = through_bridge(bridge, message)
    return decode(message) if image is None else image


def through_bridge(bridge: Any, message: Any) -> "Image | None":
    """None for what it refuses or may misread: all that is compressed, padded or big-endian."""
    with suppress(Exception):  # it raises the errors of Boost, OpenCV and NumPy as they come
        limits.check_picture_size((message.width, message.height))
        kind, channels = bridge.encoding_to_dtype_with_channels(message.encoding)
        packed = message.step == message.width * channels * np.dtype(kind).itemsize
        if packed and not message.is_bigendian:
            image: Image = bridge.imgmsg_to_cv2(message, "bgr8")
            return image if image.flags.writeable else image.copy()
    return None
