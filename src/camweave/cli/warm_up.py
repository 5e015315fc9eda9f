"""`camweave warm-up`: compile the inner loops before they are needed."""

import click

from camweave.runtime.warm_up import warm_up


@click.command()
def command() -> None:
    """Compile the inner loops into Numba's cache now, not while the first person walks by."""
    warm_up()
