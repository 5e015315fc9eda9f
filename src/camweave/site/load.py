"""Reading a site file, and making up a site for a bare video, image folder or bag."""

import os
import re
from collections.abc import Mapping
from pathlib import Path, PurePath
from typing import Any

from camweave import limits
from camweave.errors import InputError
from camweave.io.choices import known_name
from camweave.settings.site import Calibration, Camera, SiteSettings
from camweave.site.calibration import check_calibration
from camweave.site.intrinsics import is_rectified, read_camera_info
from camweave.site.paths import is_bag, is_live, is_video
from camweave.site.site import Site
from camweave.site.validation import match_keys, validate
from camweave.site.yaml_file import Document, Key, read_yaml
from camweave.text import hide_passwords, quoted, suggestion


def load_site(path: str | Path, overrides: Mapping[str, object] | None = None) -> Site:
    """Read and check a site file, or the site of a video, an image folder or a bag.

    `overrides` replace top-level keys. Of the files that a site names, only `camera_info` files
    are opened: the rest may be on other machines. `check_files` looks for those.
    """
    if re.match(r"[\w+]+:/", str(path)):
        url = hide_passwords(re.sub(":/+", "://", str(path), count=1))
        raise InputError(f"{url}: give a stream as a camera's `source:` in a site file")
    path = Path(path).absolute()
    if os.path.isfile(path / "site.yaml"):  # noqa: PTH113 - Path.is_file raises for some paths
        path /= "site.yaml"
    if not os.path.exists(path):  # noqa: PTH110 - as above
        raise InputError(f"{path}: no such file or folder")
    if is_bag(path):
        from camweave.io.bag_site import site_of_bag  # slow to import, and seldom needed

        return site_of_bag(path, lambda cameras: _made_up(path, cameras, overrides))
    if path.is_dir() or is_video(path):
        name = (path.resolve().name if path.is_dir() else path.stem)[: limits.NAME_CHARACTERS]
        name = name if name.isprintable() and name.strip() else "camera"
        return _made_up(path, {name: {"source": str(path)}}, overrides)
    return _site(read_yaml(path), overrides)


def _made_up(path: Path, cameras: object, overrides: Mapping[str, object] | None) -> Site:
    return _site(Document(path, {"cameras": cameras}, {}), overrides)


def _site(document: Document, overrides: Mapping[str, object] | None) -> Site:
    if not isinstance(document.content, dict):
        raise document.error((), "is not a site file: it has no `cameras:`")
    content = match_keys(document, document.content, SiteSettings) | dict(overrides or {})
    settings = validate(document, SiteSettings, content)
    _check_links(document, settings)
    folder = document.path.parent
    cameras = {name: _camera(document, name, entry) for name, entry in settings.cameras.items()}
    update = _absolute_paths(folder, settings) | {"cameras": cameras}
    for key in ("detector", "embedder"):
        update[key] = _method_or_model(document, key, getattr(settings, key))
    return Site(document.path, settings.model_copy(update=update))


def _camera(document: Document, name: str, camera: Camera) -> Camera:
    folder = document.path.parent
    update = _absolute_paths(folder, camera) | {"source": _source(folder, camera.source)}
    if calibration := camera.calibration:
        key, size = ("cameras", name, "calibration"), camera.image_size
        if calibration.camera_info:
            calibration, size = _with_camera_info(document, key, camera, calibration)
        try:
            check_calibration(calibration, size)
        except ValueError as cause:
            raise document.error(key, str(cause)) from None
        update |= {"calibration": calibration, "image_size": size}
    return camera.model_copy(update=update)


def _with_camera_info(
    document: Document, key: Key, camera: Camera, calibration: Calibration
) -> tuple[Calibration, tuple[int, int]]:
    path = _absolute(document.path.parent, str(calibration.camera_info))
    try:
        intrinsics = read_camera_info(path, is_rectified(camera.topic))
    except InputError as cause:
        raise document.error((*key, "camera_info"), str(cause)) from None
    size = camera.image_size or intrinsics.size
    keys = calibration.model_dump(exclude={"camera_info"}) | intrinsics.keys(size)
    return validate(document, Calibration, keys, key), size


def _check_links(document: Document, settings: SiteSettings) -> None:
    for number, link in enumerate(settings.links):
        for name in link.between:
            if name not in settings.cameras:
                cause = f"there is no camera {quoted(name)}{suggestion(name, settings.cameras)}"
                raise document.error(("links", number, "between"), cause)


def _method_or_model(document: Document, key: str, choice: str) -> str:
    if PurePath(choice).suffix or "/" in choice:
        return str(_absolute(document.path.parent, choice))
    try:
        return known_name(key, choice)
    except ValueError as cause:
        raise document.error((key,), str(cause)) from None


def _source(folder: Path, source: str | int | None) -> str | int | None:
    if not isinstance(source, str) or is_live(source):
        return source
    if re.fullmatch("[0-9]{1,3}", source) and not (folder / source).exists():
        return int(source)
    return str(_absolute(folder, source))


def _absolute_paths(folder: Path, settings: Camera | SiteSettings) -> dict[str, Any]:
    return {key: _absolute(folder, str(v)) for key, v in settings if isinstance(v, Path)}


def _absolute(folder: Path, path: str) -> Path:
    """Also takes `~`, and the backslashes of a site file that was written on Windows."""
    return folder / os.path.expanduser(path.replace("\\", "/"))  # noqa: PTH111 - never raises
