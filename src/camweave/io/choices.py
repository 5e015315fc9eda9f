"""`detector:` and `embedder:` name a built-in method, a model of the catalogue or a model file."""

import logging
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from camweave.io.models import cache
from camweave.io.models.catalogue import CATALOGUE
from camweave.io.networks import load_network
from camweave.records import Network
from camweave.settings.site import DETECTORS, EMBEDDERS
from camweave.site.needs import needs_detector
from camweave.site.site import Site
from camweave.text import quoted, suggestion

_log = logging.getLogger(__name__)

_METHODS = {"detector": DETECTORS, "embedder": EMBEDDERS}


def known_name(key: str, choice: str) -> str:
    """A method's or model's name as we spell it. Raises ValueError if `key` does not take it."""
    name = choice.casefold()
    names = [*_METHODS[key], *(model.name for model in CATALOGUE.values() if model.kind == key)]
    if name in names:
        return name
    known = f"{', '.join(names)} or the path of an ONNX model"
    if name in CATALOGUE:
        raise ValueError(f"{quoted(choice)} is a model for `{CATALOGUE[name].kind}:`; give {known}")
    raise ValueError(f"{quoted(choice)} is not {known}{suggestion(choice, names)}")


def load_choice(choice: str) -> str | Network:
    """A built-in method's name as it is; a model loaded. A model file's path is absolute."""
    if choice == "auto":
        choice = _installed_detector() or "foreground"
    if choice in CATALOGUE:
        return load_network(cache.checked_path(CATALOGUE[choice]))
    return load_network(Path(choice)) if Path(choice).is_absolute() else choice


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


def embedder_name(choice: str) -> str:
    """What to call an embedder's features, the same on every machine."""
    return Path(choice).name


def _installed_detector() -> str | None:
    detectors = (model for model in CATALOGUE.values() if model.kind == "detector")
    return next((model.name for model in detectors if cache.is_installed(model)), None)
