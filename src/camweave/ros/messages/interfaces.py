"""Message types by name, for those that may not be installed."""

from importlib import import_module
from typing import Any


def message_class(name: str) -> Any:
    """The class of `package/msg/Type`, or None if its package is missing."""
    module, _, kind = name.replace("/", ".").rpartition(".")
    try:
        return getattr(import_module(module), kind)
    except ImportError:
        return None
