"""`camweave eval`: how good a run was."""

import json
from pathlib import Path

import click

from camweave.cli import options
from camweave.tools.evaluate.scores import score
from camweave.tools.evaluate.table import format_scores


@click.command()
@click.argument("case", type=options.PATH)
@click.argument("run", type=options.PATH)
@click.option("--json", "as_json", is_flag=True, help="Print every measure as one JSON object.")
def command(case: Path, run: Path, as_json: bool) -> None:
    """Score the result files in the folder RUN against the folder CASE/truth."""
    scores = score(case, run)
    click.echo(json.dumps(scores) if as_json else format_scores(scores))
