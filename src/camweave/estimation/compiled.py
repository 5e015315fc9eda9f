"""The one way in which inner loops are compiled.

Numba's cache does not notice an edit to a callee in another file: after one, delete `__pycache__`.
"""

import logging
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import is_dataclass
from functools import cache
from pathlib import Path
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np


@contextmanager
def _hidden(module: str) -> Iterator[None]:
    before = sys.modules.get(module)
    sys.modules[module] = None  # type: ignore[assignment]
    try:
        yield
    finally:
        del sys.modules[module]
        if before:
            sys.modules[module] = before


# Importing Numba fails beside an old `coverage`, such as the one that colcon brings on Ubuntu
# 24.04 (numba issue 10239). It does without if it finds none.
with _hidden("coverage"):
    import numba
    from numba.core import event

log = logging.getLogger(__name__)

_Function = TypeVar("_Function", bound=Callable[..., Any])

Record: TypeAlias = Any
"""One element of a structured array. Compiled code reads its fields as attributes."""
Records: TypeAlias = Any
"""A structured array."""


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """Numba's `njit`, by default cached on disk and free of the GIL, and keeping the types."""
    options = {"cache": True, "nogil": True, **options}

    def decorate(function: _Function) -> _Function:
        try:
            made = numba.njit(**options)(function)
        except RuntimeError:  # it can write neither beside the source nor in the home folder
            folder = numba.config.CACHE_DIR = _spare_cache()
            made = numba.njit(**options | {"cache": bool(folder)})(function)
        return cast("_Function", made)

    return decorate


@cache
def _spare_cache() -> str:
    """A temporary folder that is this user's alone, as a cache is code; "" if there is none."""
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"camweave-numba-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        found = folder.lstat()
        private = found.st_uid == os.getuid() and found.st_mode & 0o077 == 0
        if stat.S_ISDIR(found.st_mode) and private and os.access(folder, os.W_OK):
            return str(folder)
    log.warning(
        "compiled code can be kept nowhere, so every start compiles it again; "
        "set NUMBA_CACHE_DIR to a folder that can be written"
    )
    return ""


# Loops that allocate nothing can do without reference counting, which makes their calls cheap.
# No fastmath: with it, their rounding depended on which of them had been compiled first.
_LEAN: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_INNER: dict[str, Any] = {**_LEAN, "cache": False, "nogil": False, "no_cpython_wrapper": True}

kernel = compiled(**_LEAN)
"""For a function that allocates nothing, and that Python calls."""
inner = compiled(**_INNER)
"""For one that only compiled code calls."""
inlined = compiled(**_INNER, forceinline=True)
"""For one whose loops should unroll where its caller knows the arrays' shapes."""


def record_fields(parameters: Any) -> list[Any]:
    """The fields of a structured type that holds `astuple` of a nested dataclass of numbers."""
    return [
        (name, record_fields(value))
        if is_dataclass(value)
        else (name, np.asarray(value).dtype, np.shape(value))
        for name, value in vars(parameters).items()
    ]


class _Notice(event.Listener):  # type: ignore[misc]
    """Explains the pause of a first run, once."""

    said = False

    def on_start(self, _: Any) -> None:
        if not self.said:
            self.said = True
            log.info("compiling the inner loops; the first run takes a minute or so longer")

    def on_end(self, _: Any) -> None:
        pass


event.register("numba:compile", _Notice())
