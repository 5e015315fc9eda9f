"""The site of a site file, or one made up for a bare video, folder, pattern or bag."""

import os
import re
from collections.abc import Mapping
from pathlib import Path

from camweave.core import limits
from camweave.core.errors import InputError
from camweave.core.text import hide_passwords
from camweave.io.models.catalogue import KINDS
from camweave.site.load import site_of_document
from camweave.site.paths import files_of, is_bag, is_pattern, is_video
from camweave.site.site import Site
from camweave.site.yaml_file import Document, read_yaml


def load_site(path: str | Path, overrides: Mapping[str, object] | None = None) -> Site:
    """Read and check a site file, or the site of a video, a folder, a pattern or a bag.

    `overrides` replace top-level keys. Of the files that a site names, only `camera_info` files
    are opened: the rest may be on other machines. `check_files` looks for those.
    """
    if re.match(r"[\w+]+:/", str(path)):
        url = hide_passwords(re.sub(":/+", "://", str(path), count=1))
        raise InputError(f"{url}: give a stream as a camera's `source:` in a site file")
    path = Path(path).absolute()
    if os.path.isfile(path / "site.yaml"):  # noqa: PTH113 - Path.is_file raises for some paths
        path /= "site.yaml"
    if is_pattern(path) and (files := files_of(path)):
        return _made_up(path, {_name(files[0].parent.name): {"source": str(path)}}, overrides)
    if not os.path.exists(path):  # noqa: PTH110 - as above
        raise InputError(f"{path}: no such file or folder")
    if is_bag(path):
        from camweave.io.inputs.bags.site import site_of_bag  # slow to import, and seldom needed

        return site_of_bag(path, lambda cameras: _made_up(path, cameras, overrides))
    if path.is_dir() or is_video(path):
        name = _name(path.resolve().name if path.is_dir() else path.stem)
        return _made_up(path, {name: {"source": str(path)}}, overrides)
    return site_of_document(read_yaml(path), overrides, KINDS)


def _name(text: str) -> str:
    name = text[: limits.NAME_CHARACTERS]
    return name if name.isprintable() and name.strip() else "camera"


def _made_up(path: Path, cameras: object, overrides: Mapping[str, object] | None) -> Site:
    return site_of_document(Document(path, {"cameras": cameras}, {}), overrides, KINDS)
