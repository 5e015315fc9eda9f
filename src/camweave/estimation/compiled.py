"""The one way in which inner loops are compiled.

Numba's cache does not notice an edit to a callee in another file: after one, delete `__pycache__`.
"""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core import event

log = logging.getLogger(__name__)

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(**options: Any) -> Callable[[_Function], _Function]:
    """Numba's `njit`, by default cached on disk and free of the GIL, and keeping the types."""
    options = {"cache": True, "nogil": True, **options}
    return cast("Callable[[_Function], _Function]", numba.njit(**options))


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
