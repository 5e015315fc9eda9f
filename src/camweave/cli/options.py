"""Options that several commands share. Each overrides the site file's key of the same name."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, get_args

import click

from camweave.site.settings.site import Learning, Tracker

Command = TypeVar("Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)

bag = click.option("--bag", type=PATH, help="A ROS 1 or ROS 2 bag to read the cameras from.")
causal = click.option("--causal", is_flag=True, help="Write what was known at each instant.")
detector = click.option("--detector", help="auto, foreground, hog, or a model's name or path.")
embedder = click.option("--embedder", help="colour, bands, or a model's name or path.")
tracker = click.option("--tracker", type=click.Choice(get_args(Tracker)), help="Default: mcmc.")
learning = click.option(
    "--learning", type=click.Choice(get_args(Learning)), help="Default: gossip."
)
seed = click.option("--seed", type=click.IntRange(min=0), help="Default: 0.")


def methods(command: Command) -> Command:
    """The choice of methods that `track` and `up` both take."""
    for option in (seed, learning, tracker, embedder, detector):
        command = option(command)
    return command


def overrides(flags: dict[str, Any]) -> dict[str, Any]:
    """The flags that were given, with model paths made absolute from the working directory."""
    given = {key: value for key, value in flags.items() if value is not None}
    for key in given.keys() & {"detector", "embedder"}:
        if Path(given[key]).suffix or Path(given[key]).is_file():
            given[key] = str(Path(given[key]).absolute())
    return given
