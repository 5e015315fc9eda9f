"""The one way in which inner loops are compiled.

Numba's cache does not notice an edit to a callee in another file: after one, delete `__pycache__`.
"""

import logging
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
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
    return cast("Callable[[_Function], _Function]", numba.njit(**options))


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
