"""Telling what a path or a `source:` is, without opening it."""

import os
import re
from pathlib import Path

from camweave.core.errors import InputError

_BAG_SUFFIXES = (".db3", ".mcap", ".bag", ".db3.zstd", ".mcap.zstd", ".bag.active")
_IMAGE_SUFFIXES = (".jpg", ".jpeg", ".png", ".bmp", ".tif", ".tiff", ".webp", ".ppm", ".pgm")
_VIDEO_SUFFIXES = (
    *(".mp4", ".m4v", ".mov", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".ts", ".mts", ".m2ts"),
    *(".wmv", ".asf", ".flv", ".ogv", ".3gp", ".mjpg", ".mjpeg", ".h264", ".h265", ".264"),
    *(".hevc", ".dav", ".gif", ".y4m"),
)


def is_bag(path: Path) -> bool:
    if path.is_dir():
        return bool(bag_files_in(path))
    return path.name == "metadata.yaml" or path.name.lower().endswith(_BAG_SUFFIXES)


def is_video(path: Path) -> bool:
    return path.name.lower().endswith(_VIDEO_SUFFIXES)


def is_live(source: str | int | None) -> bool:
    """Whether a `source:` is a device or a stream, and so has no end."""
    return isinstance(source, int) or bool(re.match(r"/dev/(video|v4l/)|[\w+]+://", source or ""))


def absolute(folder: Path, path: str) -> Path:
    """Also takes `~`, and the backslashes of a site file that was written on Windows."""
    return folder / os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111 - never raises


def absolute_source(folder: Path, source: str | int | None) -> str | int | None:
    if not isinstance(source, str) or is_live(source):
        return source
    if re.fullmatch("[0-9]{1,3}", source) and not (folder / source).exists():
        return int(source)
    return str(absolute(folder, source))


def bag_files_in(folder: Path) -> list[Path]:
    return [folder / name for name in _names_in(folder, _BAG_SUFFIXES)]


def image_names_in(folder: Path) -> list[str]:
    return _names_in(folder, _IMAGE_SUFFIXES)


def _names_in(folder: Path, suffixes: tuple[str, ...]) -> list[str]:
    """In natural order, 2 before 10, and without hidden files such as macOS's `._1.jpg`."""
    try:
        names = [path.name for path in folder.iterdir()]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    return sorted((n for n in names if n.lower().endswith(suffixes) and n[0] != "."), key=_natural)


def _natural(name: str) -> tuple[list[str | float], str]:
    stem = name.rpartition(".")[0].casefold()
    if re.fullmatch(r"[0-9]+\.[0-9]+", stem):  # named by time: 1.25 comes before 1.5
        return ["", float(stem), ""], name
    parts = re.split("([0-9]+)", stem)
    return [int(part) if n % 2 else part for n, part in enumerate(parts)], name
