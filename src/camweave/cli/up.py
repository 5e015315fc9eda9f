"""`camweave up`: the ROS nodes, with no need for `ros2 launch`."""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import click

from camweave.cli import options
from camweave.cli.stopping import stop_on_signal
from camweave.ros.launch.prepare import Request, missing_ros, prepare
from camweave.ros.launch.supervisor import supervise
from camweave.ros.launch.transport import keep_discovery_local
from camweave.ros.messages.names import NAMESPACE
from camweave.ros.rviz.config import can_show, rviz_command, rviz_environment


@click.command()
@click.argument("site", type=options.PATH)
@options.bag
@click.option("--out", type=options.PATH, help="A folder for the results.")
@click.option(
    "--rate",
    type=click.FloatRange(0, 1000),
    help="Play a recording at this multiple of real time; 0 is as fast as the nodes take it. "
    "Default: 0 for a bag, 1 for files.",
)
@click.option("--host", help="Start only the nodes with this `host:` in the site file.")
@click.option("--network", is_flag=True, help="Let DDS reach other machines; implied by --host.")
@click.option(
    "--namespace",
    default=NAMESPACE,
    show_default=True,
    help="Of the nodes and their topics; it keeps two sites apart.",
)
@click.option("--use-sim-time", is_flag=True, help="Follow the /clock of another player.")
@click.option("--rviz", is_flag=True, help="Open RViz 2.")
@options.methods
@options.causal
def command(
    site: Path,
    bag: Path | None,
    out: Path | None,
    rate: float | None,
    host: str | None,
    network: bool,
    namespace: str,
    use_sim_time: bool,
    rviz: bool,
    causal: bool,
    **flags: Any,
) -> None:
    """Run a site's ROS nodes until Ctrl-C, or until its recording ends."""
    require_ros()
    if not (host or network):
        keep_discovery_local()
    if rviz and not can_show():
        raise click.ClickException("--rviz needs rviz2 on the PATH, and a screen")
    overrides = options.overrides(flags)
    request = Request(site, overrides, bag, out, rate, host, causal, namespace, use_sim_time)
    status = run_nodes(request, rviz)
    if out and not status:
        click.echo(f"Results are in {out}", err=True)
    sys.exit(status)


def require_ros() -> None:
    if missing := missing_ros():
        raise click.ClickException(missing)


def run_nodes(request: Request, rviz: bool) -> int:
    with stop_on_signal() as stop, tempfile.TemporaryDirectory(prefix="camweave-") as scratch:
        run, window = prepare(request, Path(scratch)), None
        if rviz:
            viewer = rviz_command(run.site, Path(scratch), run.namespace, request.use_sim_time)
            window = subprocess.Popen(viewer, env=rviz_environment())
        try:
            return supervise(run.processes, stop)
        finally:
            if window:
                window.terminate()
                window.wait()
