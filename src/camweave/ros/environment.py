"""Which Python has camweave's packages, as `ros2` runs in the system's, which seldom does.

So this module may import nothing but the standard library.
"""

import os
import sys
from importlib import metadata
from importlib.util import find_spec
from pathlib import Path

from camweave.core.errors import InputError

MODULES = (
    "av", "click", "cv2", "filelock", "jinja2", "numba", "numpy", "onnx", "onnxruntime",
    "platformdirs", "pydantic", "rich", "rosbags", "scipy", "yaml",
)  # fmt: skip
_STEP = "Run this once: ros2 run camweave_ros setup"


def python() -> str:
    """The one that `setup` made for the sourced workspace, or else this one."""
    if prefix := _workspace():
        home = prefix / "opt/camweave_ros"
        if (home / "venv/bin/python").exists():
            pins = prefix / "share/camweave_ros/requirements/runtime.txt"
            if _read(home / "ready") != _read(pins):
                raise InputError(f"camweave's Python packages are unfinished or outdated. {_STEP}")
            return str(home / "venv/bin/python")
    if missing := [name for name in MODULES if not _usable(name)]:
        raise InputError(f"camweave lacks Python packages ({', '.join(missing)}). {_STEP}")
    return sys.executable


def _workspace() -> Path | None:
    for prefix in filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep)):
        if Path(prefix, "share/ament_index/resource_index/packages/camweave_ros").exists():
            return Path(prefix)
    return None


def _read(path: Path) -> bytes | None:
    return path.read_bytes() if path.exists() else None


def _usable(module: str) -> bool:
    if find_spec(module) is None:
        return False
    # Ubuntu 22.04 and 24.04 carry version 1, which is another library.
    return module != "pydantic" or not metadata.version(module).startswith("1.")
