"""`detector:` and `embedder:` name either a built-in method or a model file."""

from pathlib import Path

from camweave.io.networks import load_network
from camweave.records import Network


def load_choice(choice: str) -> str | Network:
    """A built-in method's name as it is; a model, whose path is absolute, loaded."""
    return load_network(Path(choice)) if Path(choice).is_absolute() else choice


def embedder_name(choice: str) -> str:
    """What to call an embedder's features, the same on every machine."""
    return Path(choice).name
