"""What a site needs of this machine: the files that it names, and a detector."""

import os
from collections.abc import Iterable
from pathlib import Path

from camweave.core.errors import InputError
from camweave.core.text import hide_passwords
from camweave.site.paths import files_of, is_live, is_pattern, paths_in
from camweave.site.site import Site


def check_files(site: Site, cameras: Iterable[str], with_bag: bool = False) -> None:
    """Raise InputError, naming the key, if something that these cameras read is missing.

    With a bag, `source:` and `times:` are not read. A device or stream may come up later.
    """
    settings = site.settings
    needed: list[tuple[str, object]] = []
    for name in cameras:
        camera = settings.cameras[name]
        if not with_bag and is_live(camera.source) and (camera.detections or camera.times):
            raise InputError(
                f"{site.path}: cameras.{name}: `detections:` and `times:` go by frame number, "
                "which a device or stream does not have"
            )
        needed.append((f"cameras.{name}.detections", camera.detections))
        if not with_bag and not is_live(camera.source):
            needed += [(f"cameras.{name}.source", path) for path in paths_in(camera.source)]
            needed.append((f"cameras.{name}.times", camera.times))
        needed += [("detector", settings.detector), ("embedder", settings.embedder)]
    for key, value in needed:
        path = Path(str(value))
        if key.endswith(".source") and is_pattern(path):
            if not files_of(path):
                cause = "does not exist, and as a pattern matches no video or image"
                raise InputError(hide_passwords(f"{site.path}: {key}: {path} {cause}"))
        elif path.is_absolute() and not os.access(path, os.R_OK):
            cause = "cannot be read" if os.access(path, os.F_OK) else "does not exist"
            raise InputError(hide_passwords(f"{site.path}: {key}: {path} {cause}"))


def needs_detector(site: Site, cameras: Iterable[str], with_bag: bool = False) -> bool:
    """Whether any of these cameras brings no boxes. But for a bag, `source:` displaces topics."""
    entries = (site.settings.cameras[name] for name in cameras)
    return not all(
        entry.detections or (entry.detections_topic and (with_bag or entry.source is None))
        for entry in entries
    )
