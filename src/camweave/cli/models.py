"""`camweave models`: the networks' weights, which are not part of camweave."""

from pathlib import Path

import click

from camweave.cli import options
from camweave.io.models import cache, install
from camweave.io.models.catalogue import CATALOGUE, DEFAULT, Model, find_model


@click.group(invoke_without_command=True)
@click.pass_context
def command(context: click.Context) -> None:
    """List, install and remove networks. CAMWEAVE_MODELS names another folder for them."""
    if context.invoked_subcommand is None:
        context.invoke(list_models)


@command.command("list")
def list_models() -> None:
    """Show the catalogue, and what is installed."""
    for model in CATALOGUE.values():
        click.echo(f"{model.name} ({model.kind}): {_state(model)}\n  {model.summary}")
        click.echo(f"  licence  {model.licence}\n  origin   {_origin(model)}")
        for name, sha256 in model.files.items():
            click.echo(f"  SHA-256  {sha256}  {name}")
        click.echo()
    click.echo(f"Models are kept in {cache.folder()}")


@command.command("install")
@click.argument("names", metavar="[NAME]...", nargs=-1)
@click.option(
    "--from",
    "file",
    type=options.PATH,
    help="Use no network, but this file: the model's download, or a copy from another cache.",
)
@click.option("--unless-removed", is_flag=True, help="Leave out what `remove` has taken away.")
def install_models(names: tuple[str, ...], file: Path | None, unless_removed: bool) -> None:
    """Install models: by default nanodet, or whichever the file holds."""
    models = [find_model(name) for name in names]
    if file:
        if len(models) > 1:
            raise click.UsageError("--from holds one model; give at most one NAME")
        model = install.install_from(file, models or list(CATALOGUE.values()))
        click.echo(f"{model.name}: licence: {model.licence}")
        _tell_installed(model)
        return
    for model in models or [CATALOGUE[DEFAULT]]:
        if unless_removed and cache.removal_path(model).exists():
            continue
        click.echo(f"{model.name}: licence: {model.licence}")
        if not cache.is_whole(model):
            click.echo(f"{model.name}: installing from {_origin(model)}", err=True)
            install.install(model)
        _tell_installed(model)


@command.command("remove")
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
def remove_models(names: tuple[str, ...]) -> None:
    """Delete installed models."""
    for model in [find_model(name) for name in names]:
        click.echo(f"{model.name}: {'removed' if install.remove(model) else 'was not installed'}")


def _tell_installed(model: Model) -> None:
    click.echo(f"{model.name}: installed as {cache.model_path(model)}")


def _state(model: Model) -> str:
    if not cache.is_installed(model):
        return "not installed"
    return "installed" if cache.is_whole(model) else "damaged; install it again"


def _origin(model: Model) -> str:
    return model.origin if model.client == "url" else f"{model.client} package {model.origin}"
