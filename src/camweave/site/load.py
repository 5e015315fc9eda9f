"""From the document of a site file to a checked site."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path, PurePath
from typing import Any

from camweave.core.errors import InputError
from camweave.core.text import quoted, suggestion
from camweave.site.calibration import check_calibration
from camweave.site.intrinsics import is_rectified
from camweave.site.lens_files import read_camera_info
from camweave.site.paths import absolute, absolute_source
from camweave.site.settings.calibration import LENS_KEYS, Calibration
from camweave.site.settings.camera import Camera
from camweave.site.settings.site import DETECTORS, EMBEDDERS, SiteSettings, check_name
from camweave.site.site import Site
from camweave.site.validation import match_keys, validate
from camweave.site.yaml_file import Document, Key

_log = logging.getLogger(__name__)

_METHODS = {"detector": DETECTORS, "embedder": EMBEDDERS}


def site_of_document(
    document: Document, overrides: Mapping[str, object] | None, models: Mapping[str, str]
) -> Site:
    """`models` are those that can be named, each with the key that takes it."""
    if not isinstance(document.content, dict):
        raise document.error((), "is not a site file: it has no `cameras:`")
    content = match_keys(document, document.content, SiteSettings) | dict(overrides or {})
    settings = validate(document, SiteSettings, content)
    _check_links(document, settings)
    _check_shape_names(document, settings)
    folder = document.path.parent
    cameras = {name: _camera(document, name, entry) for name, entry in settings.cameras.items()}
    update = _absolute_paths(folder, settings) | {"cameras": cameras}
    for key in ("detector", "embedder"):
        update[key] = _method_or_model(document, key, getattr(settings, key), models)
    return Site(document.path, settings.model_copy(update=update))


def _camera(document: Document, name: str, camera: Camera) -> Camera:
    folder = document.path.parent
    update = _absolute_paths(folder, camera) | {"source": absolute_source(folder, camera.source)}
    if calibration := camera.calibration:
        key, size = ("cameras", name, "calibration"), camera.image_size
        if calibration.camera_info:
            calibration, size = _with_camera_info(document, key, camera, calibration)
        try:
            check_calibration(calibration, size)
        except ValueError as cause:
            raise document.error(key, str(cause)) from None
        if _may_be_fisheye(calibration, bool(camera.calibration.camera_info)):
            doubt = (
                "has 4 distortion coefficients and names no model, so it is read as a pinhole; "
                "add `distortion_model: equidistant` if it is a fisheye, or else `plumb_bob`"
            )
            _log.warning("%s", document.error(key, doubt))
        update |= {"calibration": calibration, "image_size": size}
    return camera.model_copy(update=update)


def _may_be_fisheye(calibration: Calibration, from_file: bool) -> bool:
    """ROS's calibrator writes four coefficients only for a fisheye, and no model into an INI file.

    Typed ones are in doubt only if a pinhole would see more than 90 degrees.
    """
    if not calibration.K or calibration.distortion_model or len(calibration.dist) != 4:
        return False
    focal, _, centre = calibration.K[0]
    return from_file or centre > focal


def _with_camera_info(
    document: Document, key: Key, camera: Camera, calibration: Calibration
) -> tuple[Calibration, tuple[int, int] | None]:
    path = absolute(document.path.parent, str(calibration.camera_info))
    try:
        intrinsics = read_camera_info(path, camera.topic)
    except InputError as cause:
        raise document.error((*key, "camera_info"), str(cause)) from None
    if calibration.distortion_model and not is_rectified(camera.topic):
        intrinsics = replace(intrinsics, model=calibration.distortion_model)
    # A file that gives no size is as good as a typed K: it is for the camera's `image_size`.
    size = camera.image_size or intrinsics.size if intrinsics.sized else None
    keys = calibration.model_dump(exclude=LENS_KEYS) | intrinsics.keys(size or intrinsics.size)
    return validate(document, Calibration, keys, key), size or camera.image_size


def _check_links(document: Document, settings: SiteSettings) -> None:
    for number, link in enumerate(settings.links):
        for name in link.between:
            if name not in settings.cameras:
                cause = f"there is no camera {quoted(name)}{suggestion(name, settings.cameras)}"
                raise document.error(("links", number, "between"), cause)


def _check_shape_names(document: Document, settings: SiteSettings) -> None:
    """The results tell zones apart, and lines, by their names alone."""
    for kind in ("zones", "lines"):
        owners = dict.fromkeys(getattr(settings, kind), kind)
        for camera, entry in settings.cameras.items():
            for name in getattr(entry, kind):
                key = "cameras", camera, kind, name
                try:
                    check_name(name)
                except ValueError as cause:
                    raise document.error(key[:-1], str(cause)) from None
                if name in owners:
                    raise document.error(key, f"{owners[name]} has that name too; rename one")
                owners[name] = f"cameras.{camera}.{kind}"


def _method_or_model(document: Document, key: str, choice: str, models: Mapping[str, str]) -> str:
    if PurePath(choice).suffix or "/" in choice:
        return str(absolute(document.path.parent, choice))
    try:
        return known_name(key, choice, models)
    except ValueError as cause:
        raise document.error((key,), str(cause)) from None


def known_name(key: str, choice: str, models: Mapping[str, str]) -> str:
    """A method's or model's name as we spell it. Raises ValueError if `key` does not take it."""
    name = choice.casefold()
    names = [*_METHODS[key], *(model for model, kind in models.items() if kind == key)]
    if name in names:
        return name
    known = f"{', '.join(names)} or the path of an ONNX model"
    if name in models:
        raise ValueError(f"{quoted(choice)} is a model for `{models[name]}:`; give {known}")
    raise ValueError(f"{quoted(choice)} is not {known}{suggestion(choice, names)}")


def _absolute_paths(folder: Path, settings: Camera | SiteSettings) -> dict[str, Any]:
    return {key: absolute(folder, str(v)) for key, v in settings if isinstance(v, Path)}
