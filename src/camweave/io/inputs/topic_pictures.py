"""One topic's messages as pictures, whether they are stills or video."""

import re
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from camweave.core.records import Image
from camweave.io.inputs.images import decode

if TYPE_CHECKING:
    from camweave.io.inputs.video.decoder import Decoded
    from camweave.io.inputs.video.topic import VideoTopic

_VIDEO_FORMAT = re.compile(r"[hx]\.?26[45]|hevc|av1|vp[89]", re.IGNORECASE)


class TopicPicture(NamedTuple):
    message: Any  # whose stamp it has
    image: Callable[[], Image]  # for a still, may raise InputError or DamagedImage
    lost: int = 0  # damaged video frames just before it
    held_bytes: int = 0  # besides the message


class TopicPictures:
    """Push it every message in order, and drop pictures only afterwards: video needs them all."""

    def __init__(self, threads: int | None = None, still: Callable[[Any], Image] = decode) -> None:
        self._threads, self._still = threads, still
        self._video: VideoTopic | None = None

    def push(self, message: Any) -> list[TopicPicture]:
        """A still gives itself; video gives the pictures that are ready, in the order shown.

        Raises InputError for a codec that cannot be decoded.
        """
        if not is_video(message):
            return [TopicPicture(message, partial(self._still, message))]
        if self._video is None:
            from camweave.io.inputs.video.topic import VideoTopic  # FFmpeg is large

            self._video = VideoTopic(self._threads)
        return list(map(_of_video, self._video.push(message)))

    def flush(self) -> list[TopicPicture]:
        return list(map(_of_video, self._video.flush())) if self._video else []


def is_video(message: Any) -> bool:
    """Whether it is an FFMPEGPacket, a CompressedVideo, or a CompressedImage that holds video."""
    if hasattr(message, "pts") or hasattr(message, "timestamp"):
        return True
    return bool(_VIDEO_FORMAT.search(getattr(message, "format", "")))


def _of_video(decoded: "Decoded") -> TopicPicture:
    width, height = decoded.picture.size
    return TopicPicture(decoded.tag, decoded.picture, decoded.lost, width * height * 3 // 2)
