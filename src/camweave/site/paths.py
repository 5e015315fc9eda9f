"""Telling what a path or a `source:` is, without opening it."""

import os
import re
from contextlib import suppress
from pathlib import Path

from camweave.core.errors import InputError
from camweave.site.settings.camera import Source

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


def bag_of(site_path: Path, given: Path | None) -> Path | None:
    """The bag to read, if any: the one given, or the one that the site was made from."""
    return given or (site_path if is_bag(site_path) else None)


def is_video(path: Path) -> bool:
    return path.name.lower().endswith(_VIDEO_SUFFIXES)


def is_image(path: Path) -> bool:
    return path.name.lower().endswith(_IMAGE_SUFFIXES)


def is_pattern(path: Path) -> bool:
    """A file that exists is never one, whatever its name."""
    return bool(re.search(r"[*?[]", str(path))) and not os.path.lexists(path)


def is_live(source: Source) -> bool:
    """Whether a `source:` is a device or a stream, and so has no end."""
    if isinstance(source, str):
        return bool(re.match(r"/dev/(video|v4l/)|[\w+]+://", source))
    return isinstance(source, int)


def paths_in(source: Source) -> list[Path]:
    """The files, folders and patterns that a `source:` names; none for a device or stream."""
    if source is None or is_live(source):
        return []
    return list(map(Path, source)) if isinstance(source, tuple) else [Path(str(source))]


def files_of(path: Path) -> list[Path]:
    """The file itself, or the images and videos in a folder or of a pattern, in natural order."""
    suffixes = _IMAGE_SUFFIXES + _VIDEO_SUFFIXES
    if not is_pattern(path):
        return files_in(path, suffixes) if os.path.isdir(path) else [path]  # noqa: PTH112
    # The folders that exist are taken as they are spelt, brackets and all.
    root = next(filter(os.path.isdir, path.absolute().parents))
    found: list[Path] = []
    with suppress(OSError, ValueError):  # such as for `a**b`
        found = list(root.glob(str(path.absolute().relative_to(root))))
    found = [file for file in found if _is_listed(file.name, suffixes)]
    return sorted(found, key=lambda file: (_natural(f"{file.parent}."), _natural(file.name)))


def absolute(folder: Path, path: str) -> Path:
    """Also takes `~`, and the backslashes of a site file that was written on Windows."""
    return folder / os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111 - never raises


def absolute_source(folder: Path, source: Source) -> Source:
    if isinstance(source, tuple):
        return tuple(str(absolute(folder, path)) for path in source)
    if not isinstance(source, str) or is_live(source):
        return source
    if re.fullmatch("[0-9]{1,3}", source) and not (folder / source).exists():
        return int(source)
    return str(absolute(folder, source))


def bag_files_in(folder: Path) -> list[Path]:
    return files_in(folder, _BAG_SUFFIXES)


def files_in(folder: Path, suffixes: tuple[str, ...]) -> list[Path]:
    """In natural order, 2 before 10."""
    try:
        names = [path.name for path in folder.iterdir()]
    except OSError as error:
        raise InputError(f"{folder}: {error.strerror}") from None
    return [folder / name for name in sorted(names, key=_natural) if _is_listed(name, suffixes)]


def _is_listed(name: str, suffixes: tuple[str, ...]) -> bool:
    """Not a hidden file, such as macOS's `._1.jpg`."""
    return name.lower().endswith(suffixes) and name[0] != "."


def _natural(name: str) -> tuple[list[str | float], str]:
    stem = name.rpartition(".")[0].casefold()
    if re.fullmatch(r"[0-9]+\.[0-9]+", stem):  # named by time: 1.25 comes before 1.5
        return ["", float(stem), ""], name
    parts = re.split("([0-9]+)", stem)
    return [int(part) if n % 2 else part for n, part in enumerate(parts)], name
