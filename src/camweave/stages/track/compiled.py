"""The options of this stage's inner loops.

None of them allocates, so reference counting is switched off, which makes calls between them cheap.
"""

from typing import Any, TypeAlias, cast

import numpy as np

from camweave.estimation.compiled import compiled

Record: TypeAlias = Any
"""One element of a structured array. Compiled code reads its fields as attributes."""
Records: TypeAlias = Any
"""A structured array."""

_OPTIONS: dict[str, Any] = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "arcp"},
    "no_cfunc_wrapper": True,
}

kernel = compiled(**_OPTIONS)
"""For a function that Python calls."""
inner = compiled(**_OPTIONS, cache=False, nogil=False, no_cpython_wrapper=True)
"""For a function that only compiled code calls."""


def constant(value: int) -> int:
    """An integer to pass to inner functions. Numba compiles them anew for each plain literal."""
    return cast(int, np.int64(value))
