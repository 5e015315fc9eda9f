"""The `camweave` command: finds the subcommand and turns bad input into exit status 2."""

import gc
import logging
import os
import sys
from importlib import import_module

import click

from camweave import __version__
from camweave.core.errors import InputError

# Each is a module of this package with a `command`, imported only when it is called for.
COMMANDS = {
    "demo": "Track a simulated site through the ROS nodes.",
    "track": "Track videos, image folders, detection files or a bag, offline.",
    "up": "Run the ROS nodes, live or on a bag.",
    "identify": "Find who is who in a table of passages.",
    "check": "Validate a site and probe its cameras.",
    "calibrate": "Calibrate cameras from clicked points, a board or people walking.",
    "simulate": "Render a building with people in it: a bag, a site file and truth.",
    "eval": "Score results against truth.",
    "report": "Write report.html again from result files.",
    "models": "List, install and remove the networks' weights.",
    "learn": "Learn the tracker's weights from labelled tracks.",
    "warm-up": "Compile the inner loops now, rather than in the first run.",
}


class _Commands(click.Group):
    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        # What importing makes lasts to the end, so collecting garbage among it is time lost.
        gc.disable()
        try:
            module = import_module("camweave.cli." + cmd_name.replace("-", "_"))
            command: click.Command = module.command
        finally:
            gc.freeze()
            gc.enable()
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__)
def camweave() -> None:
    """Follow people across many cameras."""


def main() -> None:
    # The matrices are small: BLAS threads would only spin on the cores that the cameras need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(format="%(levelname)s: %(message)s")
    if sys.stderr.isatty():
        logging.getLogger("camweave").setLevel(logging.INFO)
    try:
        camweave(prog_name="camweave")
    except InputError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)
    except OSError as error:  # a full disk, say: the machine's fault rather than ours
        click.echo(f"error: {error}", err=True)
        sys.exit(1)
