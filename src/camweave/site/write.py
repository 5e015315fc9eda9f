"""Writing down the site that a run used."""

from itertools import count
from pathlib import Path

import yaml

from camweave.core.errors import InputError
from camweave.core.text import hide_passwords
from camweave.site.site import Site


def write_site(site: Site, folder: Path) -> Path:
    """Write `site.yaml` in `folder`, without passwords, and return its path.

    The file is meant to be edited, so a different one that is there stays: this one then becomes
    `site-2.yaml`.
    """
    content = site.settings.model_dump(mode="json", exclude_defaults=True)
    for camera in content["cameras"].values():
        if isinstance(camera.get("source"), str):
            camera["source"] = hide_passwords(camera["source"])
    text = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=True)
    paths = (folder / ("site.yaml" if n == 1 else f"site-{n}.yaml") for n in count(1))
    try:
        path = next(p for p in paths if not p.exists() or p.read_bytes() == text.encode())
        folder.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode())
    except OSError as error:
        raise InputError(f"{folder}: cannot write the site file: {error.strerror}") from None
    return path
