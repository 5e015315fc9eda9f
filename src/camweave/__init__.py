"""Follow people across many cameras.

The names in `__all__` are the Python API; every module is private. They are imported on first
use, so that the command line starts quickly.
"""

import os
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from camweave.api import Tracker
    from camweave.core.errors import InputError
    from camweave.core.records import Person, Verdict
    from camweave.io.inputs.sites import load_site
    from camweave.tools.simulate.simulation import Simulation

# ONNX Runtime reads this once, as it loads. Every module of ours, and every child process, comes
# through here first.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

__version__ = "0.1.0"
__all__ = ["InputError", "Person", "Simulation", "Tracker", "Verdict", "load_site"]

_HOMES = {
    "InputError": "core.errors",
    "Person": "core.records",
    "Simulation": "tools.simulate.simulation",
    "Tracker": "api",
    "Verdict": "core.records",
    "load_site": "io.inputs.sites",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'camweave' has no attribute {name!r}")
    return getattr(import_module(f"camweave.{_HOMES[name]}"), name)
