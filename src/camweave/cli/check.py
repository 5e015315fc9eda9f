"""`camweave check`: whether a site is valid, what its cameras give, and how they see the floor."""

import logging
from pathlib import Path

import click
import cv2

from camweave.cli import options
from camweave.cli.probing import probe
from camweave.core.errors import InputError
from camweave.core.records import Image
from camweave.core.text import file_name
from camweave.io.inputs.floor_plan import FloorPlan, load_floor_plan
from camweave.io.inputs.sites import load_site
from camweave.io.models.choices import load_choice, resolve_detector
from camweave.site.doubts import review
from camweave.site.needs import check_files, needs_detector
from camweave.site.paths import bag_of, is_bag
from camweave.site.site import Site
from camweave.site.write import write_site
from camweave.tools.check.pictures import draw_plan, draw_view
from camweave.tools.check.probes import Probe
from camweave.tools.check.summary import input_doubts, summarise

_log = logging.getLogger(__name__)


@click.command()
@click.argument("site_path", metavar="SITE", type=options.PATH)
@options.bag
@click.option(
    "--out",
    type=options.PATH,
    default="camweave-check",
    show_default=True,
    help="The folder for the pictures.",
)
@click.option("--host", help="Probe only the cameras of this `host:`.")
def command(site_path: Path, bag: Path | None, out: Path, host: str | None) -> None:
    """Validate SITE, probe its cameras, and draw the floor as each of them sees it."""
    site = load_site(site_path)
    bag = bag_of(site.path, bag)
    names = _cameras_of(site, host)
    check_files(site, names, with_bag=bag is not None)
    detecting = needs_detector(site, names, bag is not None)
    if detecting or site.settings.detector != "auto":
        load_choice(site.settings.detector)
    load_choice(site.settings.embedder)
    plan = load_floor_plan(site.settings.floor_plan) if site.settings.floor_plan else None
    site, probes = probe(site, names, bag)
    click.echo(summarise(site, probes))
    settings = resolve_detector(site, names, bag is not None).settings
    click.echo(f"\ndetector: {settings.detector if detecting else 'none is needed'}")
    click.echo(f"embedder: {settings.embedder}")
    for doubt in input_doubts(site, probes):
        _log.warning("%s", doubt)
    if _write_pictures(site, probes, plan, out):
        click.echo(f"\nPictures are in {out}")
    if is_bag(site.path):
        click.echo(f"The site file for this bag is {write_site(site, out)}")
    review(site)  # last, as the pictures show why a zone is refused


def _cameras_of(site: Site, host: str | None) -> list[str]:
    hosts = {name: c.host or site.settings.host for name, c in site.settings.cameras.items()}
    if host and host not in {site.settings.host, *hosts.values()}:
        raise InputError(f"{site.path}: no `host:` is {host!r}")
    return [name for name in hosts if host is None or hosts[name] in (host, None)]


def _write_pictures(
    site: Site, probes: dict[str, Probe], plan: FloorPlan | None, out: Path
) -> bool:
    """Return whether there was anything to draw."""
    frames = {name: each.last for name, each in probes.items()}
    drawn = [
        name
        for name, view in site.views.items()
        if view.model or frames.get(name) or name in site.counting_cameras
    ]
    for name in drawn:
        _write(out / f"camera-{file_name(name)}.jpg", draw_view(site, name, frames.get(name)))
    if (above := draw_plan(site, plan)) is not None:
        _write(out / "floor.png", above)
    return bool(drawn)


def _write(path: Path, image: Image) -> None:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(cv2.imencode(path.suffix, image)[1].tobytes())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
