"""Learned links, in a form to paste into the site file."""

from collections.abc import Sequence
from pathlib import Path

import yaml

from camweave.io.atomic import replacing
from camweave.site.settings.site import Link

_HEADER = "# Travel times as learned from this run. To keep them, copy this into the site file.\n"


def write_links(path: Path, links: Sequence[Link]) -> None:
    content = {"links": [link.model_dump(mode="json") for link in links]}
    text = yaml.safe_dump(content, default_flow_style=None, sort_keys=False, allow_unicode=True)
    with replacing(path) as draft:
        draft.write_text(_HEADER + text, encoding="utf-8")
