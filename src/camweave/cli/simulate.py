"""`camweave simulate`: a case to try things on, with exact truth."""

import math
from pathlib import Path

import click

from camweave.cli import options
from camweave.io.progress import progress
from camweave.tools.simulate.scenes import SCENES
from camweave.tools.simulate.write import write_simulation


@click.command()
@click.option("--out", type=options.PATH, required=True, help="The folder for the case.")
@click.option("--scene", type=click.Choice(list(SCENES)), default="building", show_default=True)
@click.option("--seed", type=click.IntRange(min=0), default=0, show_default=True)
@click.option("--seconds", type=float, help="Default: the scene's own length.")
@click.option("--cameras", type=click.IntRange(min=1), help="More than the scene's repeat it.")
def command(out: Path, scene: str, seed: int, seconds: float | None, cameras: int | None) -> None:
    """Render a building with people in it: a ROS 2 bag, a site file, a floor plan and truth."""
    if seconds is not None and not 0 < seconds < math.inf:
        raise click.BadParameter("must be a length above zero", param_hint="--seconds")
    write_simulation(out, seed, seconds, scene, cameras, progress)
    click.echo(f"Next: camweave track {out / 'site.yaml'} --bag {out / 'bag'} --out DIR", err=True)
