"""`camweave identify`: who is who in a table of passages."""

from pathlib import Path
from typing import Any, get_args

import click

from camweave.cli import options
from camweave.core.errors import InputError
from camweave.io.inputs.sites import load_site
from camweave.io.inputs.tables.passages import read_passages, write_passages
from camweave.io.progress import progress
from camweave.io.results.files import LEARNING
from camweave.io.results.learning import write_learning
from camweave.io.results.links import write_links
from camweave.runtime.learning import learning_for
from camweave.runtime.table import identify_table
from camweave.site.settings.identify import Direction, Method, TravelTimes
from camweave.site.site import Site
from camweave.tools.report.page import write_report


@click.command()
@click.argument("site_path", metavar="SITE", type=options.PATH)
@click.argument("table", metavar="PASSAGES.csv", type=options.PATH)
@click.option("--out", type=options.PATH, required=True, help="The folder for the results.")
@click.option("--people", type=click.IntRange(min=1), help="The head count, only if it is known.")
@click.option("--method", type=click.Choice(get_args(Method)), help="Default: online.")
@click.option("--direction", type=click.Choice(get_args(Direction)), help="Default: backward.")
@click.option("--travel-times", type=click.Choice(get_args(TravelTimes)), help="Offline methods'.")
@click.option("--missed-cameras", type=click.IntRange(0, 3), help="In a row. Default: 2.")
@options.learning
@options.seed
def command(
    site_path: Path, table: Path, out: Path, learning: str | None, seed: int | None, **flags: Any
) -> None:
    """Find who is who in a table with the columns passage, camera, enter and leave.

    It may also have the foot pixels enter_u, enter_v, leave_u and leave_v, and features f0, f1, ...
    """
    site = load_site(site_path, options.overrides({"learning": learning, "seed": seed}))
    chosen = site.settings.identify.model_copy(update=options.overrides(flags))
    site = Site(site.path, site.settings.model_copy(update={"identify": chosen}))
    names, passages = read_passages(table, site.place_of)
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{out}: cannot hold the results: {error.strerror}") from None
    if (out / "passages.csv").resolve() == table.resolve():
        raise InputError(f"{table}: the results would overwrite it; choose another --out")
    learner = learning_for(site)
    verdicts, links = identify_table(
        site, passages, lambda p: progress(p, len(p), "identifying"), learning=learner
    )
    write_learning(out / LEARNING, learner.history.steps)
    write_passages(out / "passages.csv", names, passages, verdicts)
    write_links(out / "links.yaml", links)
    write_report(site, out)
    click.echo(f"Results are in {out}", err=True)
