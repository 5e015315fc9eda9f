"""`detector:` and `embedder:` name a built-in method, a model of the catalogue or a model file."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from camweave.core.records import Network
from camweave.io.models import cache
from camweave.io.models.catalogue import CATALOGUE
from camweave.io.models.networks import load_network
from camweave.site.needs import needs_detector
from camweave.site.site import Site

_log = logging.getLogger(__name__)


def load_choice(choice: str) -> str | Network:
    """A built-in method's name as it is; a model loaded. A model file's path is absolute."""
    if choice == "auto":
        choice = _installed_detector() or "foreground"
    if choice in CATALOGUE:
        return load_network(cache.checked_path(CATALOGUE[choice]))
    return load_network(Path(choice)) if Path(choice).is_absolute() else choice


def load_choices(site: Site) -> tuple[str | Network, str | Network]:
    """The detector and the embedder."""
    return load_choice(site.settings.detector), load_choice(site.settings.embedder)


def resolve_detector(site: Site, cameras: Iterable[str], with_bag: bool = False) -> Site:
    """The site with `detector: auto` settled for these cameras on this machine.

    Call it once a run: it gives the warning. Cameras that bring their boxes get no network.
    """
    if site.settings.detector != "auto":
        return site
    needed = needs_detector(site, cameras, with_bag)
    if needed and lacks_network(site):
        warn_of_no_network()
    detector = (_installed_detector() if needed else None) or "foreground"
    return replace(site, settings=site.settings.model_copy(update={"detector": detector}))


def lacks_network(site: Site) -> bool:
    """Whether `detector: auto` has to fall back on `foreground`."""
    return site.settings.detector == "auto" and _installed_detector() is None


def warn_of_no_network() -> None:
    _log.warning(
        "no detection network is installed, so the weaker `foreground` detector runs; "
        "get the network with `camweave models install`"
    )


def _installed_detector() -> str | None:
    detectors = (model for model in CATALOGUE.values() if model.kind == "detector")
    return next((model.name for model in detectors if cache.is_installed(model)), None)
