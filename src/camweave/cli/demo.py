"""`camweave demo`: the main job with nothing to prepare."""

import sys
from pathlib import Path

import click

from camweave.cli import options
from camweave.cli.up import require_ros, run_nodes
from camweave.io.inputs.sites import load_site
from camweave.io.progress import progress
from camweave.ros.launch.prepare import Request
from camweave.ros.launch.transport import keep_discovery_local
from camweave.ros.rviz.config import can_show
from camweave.tools.evaluate.metrics import trackeval_metrics
from camweave.tools.evaluate.scores import score
from camweave.tools.evaluate.table import format_scores
from camweave.tools.report.learning import LearningAccount
from camweave.tools.report.page import write_report
from camweave.tools.simulate.write import write_simulation


@click.command()
@click.option(
    "--out", type=options.PATH, default="camweave-demo", show_default=True, help="A folder."
)
@options.seed
def command(out: Path, seed: int | None) -> None:
    """Simulate a building, play it through the ROS nodes and score the result."""
    require_ros()
    trackeval_metrics()  # now, rather than after the whole run
    keep_discovery_local()
    case, results = out / "site", out / "results"
    click.echo("Rendering a simulated building", err=True)
    write_simulation(case, seed or 0, progress=progress)
    shown = can_show()
    click.echo("Playing its bag through the nodes" + (", with RViz" if shown else ""), err=True)
    request = Request(case / "site.yaml", bag=case / "bag", out=results, rate=float(shown))
    if status := run_nodes(request, shown):
        sys.exit(status)
    scores = score(case, results)
    write_report(load_site(case / "site.yaml"), results, scores)
    click.echo(f"The appearance model, as gossip learned it:\n{LearningAccount(results).text()}\n")
    click.echo(format_scores(scores))
    click.echo(f"Results are in {results.absolute()}; open report.html there.")
