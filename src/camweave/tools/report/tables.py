"""The report's tables of links and of camera health. The first row of each is its header."""

import json
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from camweave.core.errors import InputError
from camweave.io.results.files import WARNINGS
from camweave.site.settings.site import Link
from camweave.site.site import Site
from camweave.site.yaml_file import read_yaml
from camweave.stages.detect.tamper.monitor import tamper_messages
from camweave.tools.evaluate.table import Rows, heading


def links(site: Site, out: Path) -> Rows:
    """What the run learned, in links.yaml, beside what the site file gave."""
    given = {tuple(sorted(link.between)): link for link in site.settings.links}
    learned = {tuple(sorted(link.between)): link for link in _learned_links(out / "links.yaml")}
    rows = [
        [" ↔ ".join(pair), _travel(learned.get(pair)), _travel(given.get(pair))]
        for pair in sorted({*given, *learned})
    ]
    return [["between", "learned (s)", "given (s)"], *rows]


def health(site: Site, out: Path) -> Rows:
    """Each camera's place and its figures in health.json, less those that are zero for all."""
    figures = _health_figures(out / "health.json")
    names = list(dict.fromkeys(name for own in figures.values() for name in own if own[name]))
    rows = [["camera", "place", *map(heading, names)]]
    for camera in site.settings.cameras:
        cells = [_figure(figures.get(camera, {}).get(name)) for name in names]
        rows.append([camera, site.place_of[camera], *cells])
    return rows


def tampering(out: Path) -> list[str]:
    """A sentence for each camera that health.json says was knocked, covered or frozen."""
    return [
        f"Camera {camera} {words}."
        for camera, figures in _health_figures(out / "health.json").items()
        for words in tamper_messages(figures).values()
    ]


def warnings(out: Path) -> list[str]:
    """What the run said of clocks that were off, and of cameras that could not be fused."""
    path = out / WARNINGS
    return path.read_text(encoding="utf-8", errors="replace").splitlines() if path.is_file() else []


def clock_offsets(out: Path) -> dict[str, float]:
    """The `clock_offset` that the run found, for each camera whose clock it corrected."""
    figures = _health_figures(out / "health.json")
    return {name: own["clock_offset_s"] for name, own in figures.items() if "clock_offset_s" in own}


def _learned_links(path: Path) -> list[Link]:
    if not path.exists():
        return []
    document = read_yaml(path)
    try:
        content = TypeAdapter(dict[str, list[Link] | None]).validate_python(document.content or {})
    except ValidationError as error:
        fault = error.errors()[0]
        raise document.error(fault["loc"], fault["msg"].lower()) from None
    return content.get("links") or []


def _health_figures(path: Path) -> dict[str, dict[str, float]]:
    if not path.exists():
        return {}
    try:
        content = json.loads(path.read_bytes())
        return TypeAdapter(dict[str, dict[str, float]]).validate_python(content)
    except (OSError, ValueError):
        raise InputError(f"{path}: is not a JSON object of each camera's figures") from None


def _travel(link: Link | None) -> str:
    if link is None:
        return ""
    return f"{link.seconds:.1f}" + (f" ± {link.spread:.1f}" if link.spread else "")


def _figure(value: float | None) -> str:
    if value is None:
        return ""
    return (
        f"{value:,.0f}" if value.is_integer() or abs(value) >= 100 else f"{round(value, 2) + 0:.2f}"
    )
