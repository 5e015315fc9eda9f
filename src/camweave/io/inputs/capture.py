"""Opening OpenCV's video capture so that it prints nothing of its own."""

import ctypes
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

import cv2

_TIMEOUT_MILLISECONDS = 5000
_MOST_PIXELS_FOR_ONE_THREAD = 1920 * 1200
_FFMPEG_QUIET = "-8"


def open_capture(source: str | int) -> cv2.VideoCapture:
    """Open a video file, a device or a stream. Ask `isOpened` whether that worked."""
    _silence()
    if isinstance(source, int) or source.startswith("/dev/"):
        return cv2.VideoCapture(source)
    timeouts = (cv2.CAP_PROP_OPEN_TIMEOUT_MSEC, cv2.CAP_PROP_READ_TIMEOUT_MSEC)
    options = [value for timeout in timeouts for value in (timeout, _TIMEOUT_MILLISECONDS)]
    options = options if "://" in source else []
    # FFmpeg would take a thread for each core, and each holds pictures of its own.
    if hasattr(cv2, "CAP_PROP_N_THREADS") and "OPENCV_FFMPEG_THREADS" not in os.environ:
        capture = cv2.VideoCapture(source, cv2.CAP_FFMPEG, [*options, cv2.CAP_PROP_N_THREADS, 1])
        pixels = capture.get(cv2.CAP_PROP_FRAME_WIDTH) * capture.get(cv2.CAP_PROP_FRAME_HEIGHT)
        if pixels <= _MOST_PIXELS_FOR_ONE_THREAD:
            return capture
        capture.release()
    return cv2.VideoCapture(source, cv2.CAP_FFMPEG, options)


@cache
def _silence() -> None:
    """OpenCV and FFmpeg write straight to standard error, URLs and their passwords included."""
    # Only later versions of OpenCV have cv2.utils.logging, and only earlier ones the other.
    getattr(cv2.utils, "logging", cv2).setLogLevel(0)
    os.environ.pop("OPENCV_FFMPEG_DEBUG", None)
    os.environ["OPENCV_FFMPEG_LOGLEVEL"] = _FFMPEG_QUIET
    # OpenCV 4.5.4, which Humble has, ignores that variable and sets the level on every opening.
    with suppress(OSError):
        loaded = Path("/proc/self/maps").read_text(errors="replace")
        for library in set(re.findall(r"/.*/libavutil[^/\n]*", loaded)):
            ctypes.CDLL(library).av_log_set_callback(None)
